"""Adding to the reader's phrases. They apply to every mailbox."""

from django.db import transaction

from accounts.errors import Invalid
from audit.trail import SYSTEM_CHAIN, Actor, audit_record, chain_lock
from mailsec.access import ensure_admin_of
from mailsec.models import Phrase
from mailsec.phrase_rules import ensure_hides_no_doubt, ensure_states_no_doubt
from mailsec.reading.types import PhraseKind
from mailsec.reading.words import words_of
from mailsec.validation import clean_text, validate_model


@transaction.atomic
def phrase_add(*, phrase: Phrase, actor: Actor) -> Phrase:
    ensure_admin_of(actor, None)
    chain_lock(SYSTEM_CHAIN)
    phrase.text = " ".join(clean_text(phrase.text, field="text", limit=1000, multiline=True).split())
    if not words_of(phrase.text):
        raise Invalid("no_words", "A phrase needs at least one word.", field="text")
    if phrase.kind == PhraseKind.FOOTER:
        ensure_hides_no_doubt(phrase.text, field="text")
    elif phrase.kind not in (PhraseKind.DECLINE, PhraseKind.BANK_DETAILS):
        ensure_states_no_doubt(phrase.text, field="text")
    validate_model(phrase)
    phrase.save(force_insert=True)
    after = {"kind": phrase.kind, "text": phrase.text}
    audit_record("phrase.created", chain=SYSTEM_CHAIN, actor=actor, subject=phrase, after=after)
    return phrase


@transaction.atomic
def phrase_delete(*, phrase: Phrase, actor: Actor) -> None:
    ensure_admin_of(actor, None)
    if Phrase.objects.filter(pk=phrase.pk).delete()[0]:
        before = {"kind": phrase.kind, "text": phrase.text}
        audit_record("phrase.deleted", chain=SYSTEM_CHAIN, actor=actor, subject=phrase, before=before)
