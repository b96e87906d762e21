"""The first question of a verdict: which message does this mail answer?"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum

from mailsec.findings import Finding
from mailsec.tokens import Carrier, Token
from mailsec.verdicts.carriers import Sightings, ThreadId
from mailsec.verdicts.evidence import check, finding
from mailsec.verdicts.reasons import VerdictReason
from mailsec.verdicts.syntax import fold
from mailsec.verdicts.types import Arrival, Check, Policy, Result, Sent, TokenStatus
from mailsec.verdicts.verifying import Verifier

_TAMPERING = {
    TokenStatus.INVALID_SIGNATURE: VerdictReason.TOKEN_INVALID_SIGNATURE,
    TokenStatus.MALFORMED: VerdictReason.TOKEN_MALFORMED,
    TokenStatus.UNSUPPORTED_VERSION: VerdictReason.TOKEN_UNSUPPORTED_VERSION,
    TokenStatus.UNKNOWN_KEY: VerdictReason.TOKEN_UNKNOWN_KEY,
    TokenStatus.UNKNOWN_MESSAGE: VerdictReason.TOKEN_UNKNOWN_MESSAGE,
}
_EXPECTED_TOKEN = "A token that we signed, still in force"  # noqa: S105


class Location(Enum):
    """Where a mail can name our message, in order of precedence."""

    ADDRESS = "the reply address"
    IN_REPLY_TO = "In-Reply-To"
    BODY = "the quoted text"
    COPY = "a copy of our message"
    REFERENCES = "References"
    CONVERSATION = "the conversation id"


@dataclass(frozen=True, slots=True)
class Resolution:
    token_status: TokenStatus
    findings: tuple[Finding, ...]
    checks: tuple[Check, ...]
    message: Sent | None = None
    weak: bool = False  # The match is worth confidence `low` at most, whoever sent the mail.
    conflict: bool = False
    tampered: bool = False
    suspected: Sent | None = None


@dataclass(frozen=True, slots=True)
class _Link:
    """One sign that the mail belongs with one of our messages."""

    sent: Sent
    location: Location
    proof: Token | None = None  # Verified, and in a location where it proves possession.


@dataclass(slots=True)
class _Evidence:
    links: list[_Link] = field(default_factory=list)
    broken: list[tuple[TokenStatus, str]] = field(default_factory=list)
    foreign: list[tuple[TokenStatus, str]] = field(default_factory=list)  # Of another mailbox or installation.
    misplaced: list[tuple[Token, str]] = field(default_factory=list)  # In an address or id that is not ours.
    accused_refs: list[str] = field(default_factory=list)

    def at(self, *locations: Location) -> list[Sent]:
        return list({link.sent.fields.ref: link.sent for link in self.links if link.location in locations}.values())


def resolve(seen: Sightings, *, sender: str, policy: Policy, arrival: Arrival, verifier: Verifier) -> Resolution:
    evidence = _gather(seen, verifier)
    link = _choose(evidence, sender, arrival)
    if evidence.broken:
        accused = (verifier.by_ref[ref] for ref in evidence.accused_refs if ref in verifier.by_ref)
        return _tampered(evidence, next(accused, link.sent if link else None))

    proofs = (other for other in evidence.links if link and other.proof and other.sent is link.sent)
    proof = next(proofs, None)
    # Beside a token in our own address, another address with a token is only a relay's rewriting or a reply to all.
    misplaced = [] if seen.addressed else evidence.misplaced
    diverted = [address for token, address in misplaced if token.ref in verifier.by_ref or not proof]
    standing = verifier.standing(link.sent) if link else TokenStatus.VALID

    if diverted:
        status, observed = TokenStatus.UNKNOWN_DOMAIN, diverted[0]
    elif proof:
        status, observed = standing, f"{proof.proof} in {proof.location.value}"
    elif evidence.foreign:
        status, observed = evidence.foreign[0]
    else:
        status, observed = TokenStatus.MISSING, ""

    conflicts = list(_conflicts(link, evidence, seen)) if link else []
    if seen.overflowed:
        conflicts.append(finding(VerdictReason.TOO_MANY_TOKENS))
    findings = [*conflicts, *_gaps(link, proven=proof is not None)]
    if link and standing is not TokenStatus.VALID:
        findings.append(_lapse(standing, link.sent, arrival))
    if diverted:
        findings.append(finding(VerdictReason.TOKEN_UNKNOWN_DOMAIN, policy.reply_domain or policy.address, observed))
    if evidence.foreign:
        findings.append(finding(VerdictReason.FOREIGN_TOKEN, observed=evidence.foreign[0][1]))

    # A reply to an expired or revoked message is weak even with no token, or deleting the token would raise its
    # confidence.
    weak = standing is not TokenStatus.VALID or seen.overflowed or bool(diverted)
    threaded = evidence.at(Location.ADDRESS, Location.IN_REPLY_TO, Location.BODY, Location.REFERENCES)
    return Resolution(
        token_status=status,
        findings=tuple(findings),
        checks=(_token_check(status, observed), _message_check(link, evidence, conflict=bool(conflicts))),
        message=link.sent if link else None,
        weak=weak or (link is not None and link.sent not in threaded),
        conflict=bool(conflicts),
    )


def _gather(seen: Sightings, verifier: Verifier) -> _Evidence:
    evidence = _Evidence(misplaced=list(seen.misaddressed), accused_refs=seen.damaged_refs())
    # Masking goes by shape, which a damaged token has lost, so only its first few characters are shown.
    evidence.broken += [(TokenStatus.MALFORMED, f"{tag[:8]}•••• in {Location.ADDRESS.value}") for tag in seen.damaged]

    def is_genuine(token: Token, carrier: Carrier, location: Location, *, may_accuse: bool = True) -> bool:
        status = verifier.signature(token, carrier)
        if status is TokenStatus.VALID:
            return True
        # Outside our address, a token that we have no record or key for has not failed its MAC: it cannot be checked.
        ours = token.ref in verifier.by_ref and status is not TokenStatus.UNKNOWN_KEY
        if may_accuse and (ours or location is Location.ADDRESS):
            evidence.broken.append((status, f"{token} in {location.value}"))
            evidence.accused_refs.append(token.ref)
        elif may_accuse and location is not Location.REFERENCES:
            evidence.foreign.append((status, f"{token} in {location.value}"))
        return False

    def thread(items: list[ThreadId], location: Location) -> None:
        for item in items:
            stored = verifier.by_message_id.get(item.text, [])
            evidence.links += [_Link(sent, location) for sent in stored]
            token = item.token
            # An id that Exchange chose is no token of ours, whatever it looks like.
            if token is None or (stored and token.ref not in verifier.by_ref):
                continue
            if not is_genuine(token, Carrier.MESSAGE_ID, location, may_accuse=location is not Location.COPY):
                continue
            proves = location is Location.IN_REPLY_TO
            evidence.links.append(_Link(verifier.by_ref[token.ref], location, token if proves else None))
            if proves and not (item.at_our_domain or stored):
                evidence.misplaced.append((token, item.text))

    for token in seen.addressed:
        if is_genuine(token, Carrier.ADDRESS, Location.ADDRESS):
            evidence.links.append(_Link(verifier.by_ref[token.ref], Location.ADDRESS, token))
    thread(seen.in_reply_to, Location.IN_REPLY_TO)
    for quoted in seen.quoted:
        if quoted.token and is_genuine(quoted.token, Carrier.BODY, Location.BODY, may_accuse=quoted.distinct):
            evidence.links.append(_Link(verifier.by_ref[quoted.ref], Location.BODY, quoted.token))
    thread(seen.copied_ids, Location.COPY)
    for token, carrier in seen.copied_tokens:
        if is_genuine(token, carrier, Location.COPY, may_accuse=False):
            evidence.links.append(_Link(verifier.by_ref[token.ref], Location.COPY))
    thread(seen.references, Location.REFERENCES)
    evidence.links += [_Link(sent, Location.CONVERSATION) for sent in verifier.in_conversation]
    return evidence


def _choose(evidence: _Evidence, sender: str, arrival: Arrival) -> _Link | None:
    """Links are gathered in order of precedence, so the first link's location decides."""
    if not evidence.links:
        return None
    first = evidence.links[0]
    if first.location in (Location.COPY, Location.REFERENCES):
        return first
    copied = evidence.at(Location.COPY)[:1]

    def likelihood(sent: Sent) -> tuple[bool, bool, bool, float]:
        to_sender = fold(sent.fields.recipient) == sender
        return sent in copied, sent.created_at <= arrival.received_at, to_sender, sent.created_at.timestamp()

    return _Link(max(evidence.at(first.location), key=likelihood), first.location)


def _conflicts(link: _Link, evidence: _Evidence, seen: Sightings) -> Iterator[Finding]:
    answered = link.sent
    # Exchange groups by subject, so other claims in the conversation matter only when it is all that we have.
    named = evidence.at(Location.ADDRESS, Location.IN_REPLY_TO, Location.BODY, Location.REFERENCES, link.location)
    claims = [sent.fields.claim for sent in named] + ([] if link.location is Location.ADDRESS else seen.claim_tags)
    if others := sorted({claim for claim in claims if fold(claim) != fold(answered.fields.claim)}):
        yield finding(VerdictReason.CONFLICTING_CLAIMS, answered.fields.claim, ", ".join(others))

    quoted = evidence.at(Location.BODY)
    rivals = evidence.at(Location.ADDRESS, Location.IN_REPLY_TO)
    if link.location is Location.BODY:
        rivals += evidence.at(Location.REFERENCES)[:1]
        # Cut tokens count here. Otherwise a follow-up's wrapped token would leave the older offer as the only one.
        if len(refs := {item.ref for item in seen.quoted}) > 1:
            yield finding(VerdictReason.SEVERAL_QUOTED_MESSAGES, answered.fields.ref, ", ".join(sorted(refs)))
    elif answered not in quoted:
        # A party who answers a revised offer may send it to the first offer's address, by autocomplete. The mail then
        # quotes only the later message, and must not pay the earlier one.
        rivals += [sent for sent in quoted if sent.created_at > answered.created_at]
    if rivals := [sent for sent in rivals if sent is not answered]:
        yield finding(VerdictReason.CONFLICTING_MESSAGES, _title(answered), _titles(rivals))


def _gaps(link: _Link | None, *, proven: bool) -> Iterator[Finding]:
    if link is None:
        yield finding(VerdictReason.NO_MESSAGE_MATCHED)
    elif link.location is Location.CONVERSATION:
        yield finding(VerdictReason.CONVERSATION_ONLY, observed=_title(link.sent))
    elif not proven:
        yield finding(VerdictReason.TOKEN_MISSING, observed=f"Matched by {link.location.value}")


def _lapse(standing: TokenStatus, sent: Sent, arrival: Arrival) -> Finding:
    if standing is TokenStatus.EXPIRED:
        when = "{:%Y-%m-%d %H:%M:%S %Z}".format
        return finding(VerdictReason.TOKEN_EXPIRED, f"By {when(sent.fields.expires_at)}", when(arrival.received_at))
    cause = "The message was withdrawn" if sent.revoked else f"Key k{sent.fields.key_number} was revoked"
    return finding(VerdictReason.TOKEN_REVOKED, observed=cause)


def _tampered(evidence: _Evidence, suspected: Sent | None) -> Resolution:
    first_of_each = dict(reversed(evidence.broken))
    status, observed = evidence.broken[0]
    pointed_at = f"Points at {_title(suspected)}, which proves nothing" if suspected else "None"
    return Resolution(
        token_status=status,
        findings=tuple(finding(_TAMPERING[each], _EXPECTED_TOKEN, text) for each, text in first_of_each.items()),
        checks=(
            _token_check(status, observed),
            check("message", "Message answered", Result.NOT_CHECKED, "One message of ours", pointed_at),
        ),
        tampered=True,
        suspected=suspected,
    )


def _token_check(status: TokenStatus, observed: str) -> Check:
    result = {TokenStatus.VALID: Result.PASS, TokenStatus.MISSING: Result.NOT_CHECKED}.get(status, Result.FAIL)
    words = status.replace("_", " ").capitalize()
    return check("token", "Token", result, _EXPECTED_TOKEN, f"{words}: {observed}" if observed else words)


def _message_check(link: _Link | None, evidence: _Evidence, *, conflict: bool) -> Check:
    if link is None:
        return check("message", "Message answered", Result.FAIL, "One message of ours", "None")
    locations = dict.fromkeys(other.location.value for other in evidence.links if other.sent is link.sent)
    observed = f"{_title(link.sent)}, named by {', '.join(locations)}{'. Others are named too' if conflict else ''}"
    return check(
        "message", "Message answered", Result.FAIL if conflict else Result.PASS, "One message of ours", observed
    )


def _title(sent: Sent) -> str:
    return f"{sent.fields.ref} on claim {sent.fields.claim}"


def _titles(messages: Iterable[Sent]) -> str:
    return "; ".join(dict.fromkeys(map(_title, messages)))
