"""Whether a mail says that it comes from the person we wrote to. `authentication` decides whether to believe it."""

from collections.abc import Iterator
from dataclasses import dataclass

from mailsec.findings import Finding
from mailsec.reading.types import Mail
from mailsec.verdicts.evidence import check, finding
from mailsec.verdicts.lookalikes import address_decoded, address_imitates
from mailsec.verdicts.reasons import VerdictReason
from mailsec.verdicts.syntax import domain_of, fold, sole_address
from mailsec.verdicts.types import Check, Policy, Result

_AGENT_HEADERS = ("sender", "resent-from", "resent-sender")


@dataclass(frozen=True, slots=True)
class Comparison:
    is_recipient: bool
    findings: tuple[Finding, ...]
    checks: tuple[Check, ...]


def sender_address(mail: Mail) -> str:
    """The folded From address, or "" unless there is exactly one From header with one well-formed address."""
    headers = mail.header_values("from")
    return (sole_address(headers[0]) or "") if len(headers) == 1 else ""


def compare_sender(mail: Mail, *, sender: str, recipient: str, policy: Policy) -> Comparison:
    """`recipient` is empty when no message was matched."""
    if not sender:
        observed = " | ".join(mail.header_values("from")) or "No From header"
        return Comparison(
            is_recipient=False,
            findings=(finding(VerdictReason.SENDER_MALFORMED, recipient, observed),),
            checks=(check("sender", "Sender", Result.FAIL, recipient, observed),),
        )
    if not recipient:
        return Comparison(False, (), (check("sender", "Sender", Result.NOT_CHECKED, "", sender),))
    if not _is_same(sender, fold(recipient)):
        return Comparison(
            is_recipient=False,
            findings=(finding(_difference(mail, sender, fold(recipient)), recipient, sender),),
            checks=(check("sender", "Sender", Result.FAIL, recipient, sender),),
        )
    passed = check("sender", "Sender", Result.PASS, recipient, sender)
    if agents := "; ".join(_agents(mail, sender, policy)):
        return Comparison(
            is_recipient=True,
            findings=(finding(VerdictReason.SENDER_ON_BEHALF, recipient, agents),),
            checks=(passed, check("on_behalf", "Sent or passed on by", Result.FAIL, recipient, agents)),
        )
    return Comparison(True, (), (passed,))


def _is_same(sender: str, recipient: str) -> bool:
    # A domain that is on file in Unicode arrives as punycode. Nothing is normalised, so no other spelling matches.
    return sender == recipient or (not recipient.isascii() and address_decoded(sender) == recipient)


def _difference(mail: Mail, sender: str, recipient: str) -> VerdictReason:
    named_as_recipient = recipient not in sender and recipient in fold(mail.sender_name + mail.header_values("from")[0])
    if named_as_recipient or address_imitates(sender, recipient):
        return VerdictReason.SENDER_LOOKALIKE
    if domain_of(sender) == domain_of(recipient):
        return VerdictReason.SENDER_SAME_DOMAIN
    return VerdictReason.SENDER_MISMATCH


def _agents(mail: Mail, sender: str, policy: Policy) -> Iterator[str]:
    """Delegates and redirectors. DMARC passes for a colleague who sends on the party's behalf."""
    for name, value in mail.headers:
        # Exchange adds Resent-From when our own mailbox redirects its mail, as it does to a relay.
        if name in _AGENT_HEADERS and value.strip() and sole_address(value) not in (sender, fold(policy.address)):
            yield f"{name.title()}: {value}"
