"""Accepting or declining on the answer page. The answer is stored as a record of ours, and judged like a mail."""

import logging
import re
import unicodedata
from dataclasses import dataclass

from django.db import transaction
from django.utils import timezone

from accounts.errors import Conflict, Invalid
from audit.trail import SYSTEM, audit_record
from claims.gate.rules import Outcome
from claims.models import ClaimMessage, Payment, Reply
from claims.services.stops import wait_end
from mailsec.codes import code_matches
from mailsec.intake import mail_reprocess, mail_store
from mailsec.models import InboundMail, PageCode
from mailsec.ordering import mail_judge_in_order
from mailsec.outbound import page_url
from mailsec.page_answers import Action, PageAnswer, answer_bytes
from outreach.codes import code_in_hand, link_lock
from outreach.links import WRONG_GUESSES_AN_OFFER, codes_of, wrong_guesses

logger = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Visit:
    browser: str  # The keyed hash of its cookie.
    network_address: str
    user_agent: str
    shown: str  # The terms and wording above the buttons.


def answer_give(*, link: ClaimMessage, visit: Visit, guess: str, action: Action) -> None:
    """Use the code and store the answer, or count a wrong guess. Call it outside a transaction: the count must stay."""
    guess = re.sub(r"[\s.-]", "", unicodedata.normalize("NFKC", guess))
    if not re.fullmatch(r"[0-9]{6}", guess):  # It cannot be right, so it is not counted.
        raise Invalid("bad_code", "A code has six digits.", field="code")
    with transaction.atomic():
        link = link_lock(link)
        code = code_in_hand(link, visit.browser)
        if code is None:
            raise Conflict("no_code", "This browser has no code that still works.")
        if right := code_matches(code, guess):
            record = _record(link, code, visit, action)
            code.answer, code.used_at = record, record.received_at
            code.save(update_fields=["answer", "used_at"])
        to_judge = code.answer if right else _count_wrong_guess(link, code, visit)
    if to_judge:
        _judge(to_judge)
    if not right:
        raise Invalid("wrong_code", "That is not the code.", field="code")


def answer_doubt(*, answer: InboundMail) -> None:
    """The code of `answer` was in our mailbox before it was used. The caller holds its lock and the claim's."""
    for payment in Payment.objects.filter(approval__mail=answer):
        wait_end(payment=payment, cause="Its code may have been seen in our mailbox", actor=SYSTEM)
    # A no has closed its offer for good, but a person must hear that it may not have been the party's.
    Reply.objects.filter(mail=answer, outcome=Outcome.ACCEPTED).update(outcome=Outcome.REVIEW, waiting=True)
    # The new verdict has low confidence, so that nobody can pay on it without calling the party.
    if answer.state == InboundMail.State.JUDGED:
        mail_reprocess(mail=answer, actor=SYSTEM)


def _count_wrong_guess(link: ClaimMessage, code: PageCode, visit: Visit) -> InboundMail | None:
    """Returns the record that tells a person, if this guess has locked the page."""
    code.wrong_guesses += 1
    code.save(update_fields=["wrong_guesses"])
    total = wrong_guesses(codes_of(link))
    after = {"payment_id": link.payment_id, "wrong_guesses": total, "network_address": visit.network_address}
    audit_record("code.refused", chain=link.claim.chain, actor=SYSTEM, subject=code, after=after)
    return _record(link, code, visit, Action.LOCK) if total >= WRONG_GUESSES_AN_OFFER else None


def _record(link: ClaimMessage, code: PageCode, visit: Visit, action: Action) -> InboundMail:
    letter = link.message
    # With the party's address and the letter's thread, it is judged after any mail of theirs that we already have.
    mail = InboundMail.objects.create(
        mailbox=letter.mailbox,
        source=InboundMail.Source.PAGE,
        received_at=timezone.now(),
        sender=letter.recipient,
        conversation_id=letter.conversation_id,
    )
    answer = PageAnswer(
        action=action,
        name=code.name,
        at=mail.received_at.isoformat(timespec="seconds"),
        network_address=visit.network_address,
        browser=visit.user_agent,
        message=letter.ref,
        link=page_url(letter),
        code_sent_to=code.message.recipient,
        language=link.party.language,
        shown=visit.shown,
    )
    return mail_store(mail=mail, raw=answer_bytes(answer, mail))


def _judge(record: InboundMail) -> None:
    try:
        mail_judge_in_order(mail=record)
    except Exception as error:  # It is stored, so `intake_sweep` tries again, and the visitor need do nothing.
        logger.error("Judging mail %s failed with %s; it will be tried again.", record.pk, type(error).__name__)
