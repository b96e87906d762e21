"""Puts the answers to a verdict's four questions together."""

from collections.abc import Iterable

from mailsec.reading import mail_read
from mailsec.reading.types import Mail, ReadingOptions
from mailsec.verdicts.authentication import Authentication, authenticate
from mailsec.verdicts.carriers import claim_hints, collect_sightings
from mailsec.verdicts.reasons import VerdictReason
from mailsec.verdicts.resolving import Resolution, resolve
from mailsec.verdicts.senders import Comparison, compare_sender, sender_address
from mailsec.verdicts.types import Arrival, Confidence, Judgement, Policy, Records, Sent, TokenStatus
from mailsec.verdicts.verifying import Verifier

_GRAVITY = {reason.code: rank for rank, reason in enumerate(VerdictReason)}


def judge(mail: Mail, *, policy: Policy, arrival: Arrival, records: Records) -> Judgement:
    """The verdict on any mail, however hostile. Only an exception from `records` gets out.

    `records.messages` is called at most once, and `records.key` at most once for each key.
    """
    seen = collect_sightings(mail, policy, arrival)
    sender = sender_address(mail)
    verifier = Verifier(records, seen, arrival)
    resolution = resolve(seen, sender=sender, policy=policy, arrival=arrival, verifier=verifier)
    message = resolution.message
    addressee = message or resolution.suspected
    recipient = addressee.fields.recipient if addressee else ""
    comparison = compare_sender(mail, sender=sender, recipient=recipient, policy=policy)
    authentication = authenticate(mail, sender=sender, policy=policy)
    reading = mail_read(mail, _reading_options(policy, message, verifier.by_ref.values()))

    findings = [*resolution.findings, *comparison.findings, *authentication.findings]
    findings.sort(key=lambda finding: _GRAVITY[finding.reason.code])
    return Judgement(
        token_status=resolution.token_status,
        confidence=_confidence(resolution, comparison, authentication),
        reading=reading,
        message=message,
        tampered=resolution.tampered,
        suspected=resolution.suspected,
        conflict=resolution.conflict,
        findings=(*findings, *reading.findings),
        checks=(*resolution.checks, *comparison.checks, *authentication.checks),
        claim_hints=() if message else claim_hints(seen, mail.subject),
    )


def _confidence(resolution: Resolution, comparison: Comparison, authentication: Authentication) -> Confidence:
    if resolution.message is None:
        return Confidence.NONE
    if resolution.weak or not comparison.is_recipient or authentication.failed:
        return Confidence.LOW
    if resolution.token_status is TokenStatus.VALID and authentication.passed:
        return Confidence.HIGH
    return Confidence.MEDIUM


def _reading_options(policy: Policy, message: Sent | None, named: Iterable[Sent]) -> ReadingOptions:
    sent = tuple((each.fields.ref, each.html) for each in named)
    if message is None:
        return ReadingOptions(banners=policy.banners, phrases=tuple(policy.phrases), sent=sent)
    return ReadingOptions(
        banners=policy.banners,
        phrases=tuple(policy.phrases),
        terms=message.fields.terms,
        claim=message.fields.claim,
        names=message.names,
        subject=message.subject,
        letter=message.body,
        ref=message.fields.ref,
        restates=message.restates,
        confirms=message.confirms,
        first_reply=message.first_reply,
        signatures=message.signatures,
        sent=sent,
    )
