"""Copies of a letter for other parties. Each is a message of its own with no terms, so no answer to it can pay."""

from accounts.errors import Invalid
from mailsec.dates import deadline_text
from mailsec.models import Language, OutboundMessage
from mailsec.money import money_text
from mailsec.outbound import MAX_BODY_LENGTH, Draft

MAX_COPIES = 20

_WORDING: dict[str, dict[str, str]] = {
    Language.ENGLISH: {
        "subject": "Copy: {subject}",
        "opening": "This is a copy, for your information, of our letter to {name} ({address}).",
        "terms": "The letter offers {money}, payable to {payee}. The offer is open until {deadline}.",
        "voids": "It replaces our earlier offer of {money}, which is void.",
        "who": (
            "Only {name} can accept, from the letter that we sent to them. An answer to this copy accepts nothing. "
            "If you object or have a question, reply to this message and a person will read it."
        ),
        "letter": "The letter reads:",
    },
    Language.SPANISH: {
        "subject": "Copia: {subject}",
        "opening": "Esta es una copia, para su información, de nuestra carta a {name} ({address}).",
        "terms": "La carta ofrece {money}, a favor de {payee}. La oferta está vigente hasta el {deadline}.",
        "voids": "Sustituye a nuestra oferta anterior de {money}, que queda sin efecto.",
        "who": (
            "Solo {name} puede aceptarla, desde la carta que le enviamos. Responder a esta copia no acepta nada. "
            "Si tiene alguna objeción o pregunta, responda a este mensaje y una persona lo leerá."
        ),
        "letter": "La carta dice:",
    },
}


def draft_copy(letter: OutboundMessage, draft: Draft, language: str) -> Draft:
    """The copy of `letter`, which was built from `draft`. It lasts as long, and takes nothing from its tokens."""
    words = _WORDING[language]
    paragraphs = [words["opening"].format(name=letter.recipient_name, address=letter.recipient)]
    if (terms := letter.terms) and letter.expires_at:
        deadline = deadline_text(letter.expires_at, letter.mailbox.time_zone, language, in_sentence=True)
        money = money_text(terms.amount, terms.currency)
        paragraphs.append(words["terms"].format(money=money, payee=terms.payee, deadline=deadline))
        if draft.voids:
            paragraphs.append(words["voids"].format(money=money_text(draft.voids.amount, draft.voids.currency)))
        paragraphs.append(words["who"].format(name=letter.recipient_name))
    body = "\n\n".join([*paragraphs, words["letter"], letter.body])
    if (excess := len(body) - MAX_BODY_LENGTH) > 0:
        raise Invalid(
            "too_long", f"Shorten the body by {excess:,} characters, so that a copy can hold it.", field="body"
        )
    subject = words["subject"].format(subject=letter.subject)[:255]
    return Draft(subject, body, None, 0, draft.files, OutboundMessage.Kind.COPY, expires_at=letter.expires_at)
