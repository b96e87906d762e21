"""Whether our own receiver vouches for the domain in From."""

from collections.abc import Iterator
from dataclasses import dataclass

from mailsec.findings import Finding
from mailsec.reading.types import Mail
from mailsec.verdicts.auth_results import AuthResults, parse_auth_results
from mailsec.verdicts.evidence import check, finding
from mailsec.verdicts.lookalikes import address_decoded
from mailsec.verdicts.reasons import VerdictReason
from mailsec.verdicts.route import Route, read_route
from mailsec.verdicts.syntax import domain_of, fold
from mailsec.verdicts.types import EXCHANGE, Check, Policy, Result

MAX_OTHER_RESULTS_SHOWN = 5

_AUTH_RESULTS = "authentication-results"
_MARKER = "x-ms-exchange-organization-authas"
_OTHER_RESULTS = {
    _AUTH_RESULTS: ("other_stamp", "Another server's check"),
    "authentication-results-original": ("other_stamp", "An earlier server's check"),
    "arc-authentication-results": ("arc", "ARC"),
}
_DECIDES_NOTHING = "Shown only; decides nothing"


@dataclass(frozen=True, slots=True)
class Authentication:
    passed: bool
    failed: bool  # DMARC failed, which is worse than not having passed.
    findings: tuple[Finding, ...]
    checks: tuple[Check, ...]


@dataclass(frozen=True, slots=True)
class _Outcome:
    problem: VerdictReason | None
    observed: str


def authenticate(mail: Mail, *, sender: str, policy: Policy) -> Authentication:
    """`sender` is the folded From address, or empty if there is no single one."""
    route = read_route(mail)
    receiver = fold(policy.trusted_receiver) or EXCHANGE
    index, auth_results = _our_auth_results(mail, route, receiver, policy)
    if auth_results:
        outcome = _dmarc(auth_results, sender, policy, from_exchange=receiver == EXCHANGE)
        if receiver == EXCHANGE and not outcome.problem:
            outcome = _contradiction(mail, route, index, sender, policy) or outcome
    else:
        name = "Exchange" if receiver == EXCHANGE else receiver
        outcome = _Outcome(VerdictReason.AUTHENTICATION_MISSING, f"No result written by {name}")
    # Only Exchange strips its marker from outside mail. From any other receiver it is the sender's own claim.
    if receiver == EXCHANGE and outcome.problem is not VerdictReason.DMARC_FAILED:
        outcome = _with_marker(outcome, mail, route, sender, policy)

    expected = f"dmarc=pass for {domain_of(sender) or 'the domain in From'}"
    result = Result.FAIL if outcome.problem else Result.PASS
    return Authentication(
        passed=outcome.problem is None,
        failed=outcome.problem is VerdictReason.DMARC_FAILED,
        findings=(finding(outcome.problem, expected, outcome.observed),) if outcome.problem else (),
        checks=(
            check("authentication", "Authentication", result, expected, outcome.observed),
            *_bystanders(mail, index, auth_results),
        ),
    )


def _our_auth_results(
    mail: Mail, route: Route, receiver: str, policy: Policy
) -> tuple[int, AuthResults] | tuple[None, None]:
    exchange_names = ("", "mx.microsoft.com", domain_of(fold(policy.address)))
    for index, (name, value) in enumerate(mail.headers):
        if name != _AUTH_RESULTS:
            continue
        auth_results = parse_auth_results(value)
        by_exchange = route.is_exchanges(index) and auth_results.server in exchange_names
        if by_exchange if receiver == EXCHANGE else auth_results.server == receiver:
            return index, auth_results
        # A gateway hands the mail on to Exchange, so Exchange's header may stand above the gateway's. Any other header
        # there ends the search: what lies below it could be the sender's forgery.
        if not by_exchange:
            break
    return None, None


def _contradiction(mail: Mail, route: Route, ours: int | None, sender: str, policy: Policy) -> _Outcome | None:
    """Exchange writes one Authentication-Results header. If its block has two, either may be the real one."""
    for index, (name, value) in enumerate(mail.headers[: route.accepted_at]):
        if name == _AUTH_RESULTS and index != ours:
            other = _dmarc(parse_auth_results(value), sender, policy, from_exchange=True)
            if other.problem:
                return _Outcome(VerdictReason.AUTHENTICATION_AMBIGUOUS, f"A pass, but also: {other.observed}")
    return None


def _dmarc(auth_results: AuthResults, sender: str, policy: Policy, *, from_exchange: bool) -> _Outcome:
    clauses = auth_results.of("dmarc")
    observed = "; ".join(clause.text for clause in clauses) or "No DMARC result"
    results = {clause.result for clause in clauses}
    if "fail" in results:
        return _Outcome(VerdictReason.DMARC_FAILED, observed)
    if not auth_results.intact or len(clauses) > 1 or (clauses and auth_results.dmarc_mentions != results):
        failed = "fail" in auth_results.dmarc_mentions
        reason = VerdictReason.DMARC_FAILED if failed else VerdictReason.AUTHENTICATION_AMBIGUOUS
        return _Outcome(reason, f"{observed}, in a header that can be read in more than one way")
    if not results & ({"pass", "bestguesspass"} if policy.trust_best_guess else {"pass"}):
        return _Outcome(VerdictReason.DMARC_NOT_PASSED, observed)

    clause = clauses[0]
    # Exchange writes DMARC after SPF and DKIM. Ahead of either, it came in with text that the sender chose.
    later = auth_results.clauses[auth_results.clauses.index(clause) + 1 :]
    if len(clause.header_from) != 1 or (from_exchange and any(other.method in ("spf", "dkim") for other in later)):
        return _Outcome(VerdictReason.AUTHENTICATION_AMBIGUOUS, observed)
    if not sender:
        return _Outcome(VerdictReason.AUTHENTICATION_AMBIGUOUS, f"{observed}, but there is no single sender")
    checked = clause.header_from[0]
    if checked != sender and domain_of(sender) not in (checked, address_decoded(checked)):
        return _Outcome(VerdictReason.AUTHENTICATION_OTHER_DOMAIN, observed)
    return _Outcome(None, observed)


def _with_marker(from_dmarc: _Outcome, mail: Mail, route: Route, sender: str, policy: Policy) -> _Outcome:
    """Exchange marks each mail as from outside (Anonymous), where DMARC counts, or as internal to the tenant."""
    markers = [fold(value.strip()) for value in mail.header_values(_MARKER)]
    if set(markers) == {"anonymous"}:
        return from_dmarc
    if not markers:
        unmarked = f"{from_dmarc.observed}, but Exchange did not mark the mail as from outside or inside"
        return from_dmarc if from_dmarc.problem else _Outcome(VerdictReason.AUTHENTICATION_MISSING, unmarked)
    if markers != ["internal"]:
        return _Outcome(VerdictReason.AUTHENTICATION_AMBIGUOUS, f"Marked as {', '.join(markers)}")
    # Hybrid connectors can confer Internal on mail that anyone wrote, so the route has to agree with the marker.
    if route.accepted_at is not None or not route.stayed_inside:
        return _Outcome(VerdictReason.AUTHENTICATION_AMBIGUOUS, "Marked as internal, but it came in from outside")
    if any("fail" in parse_auth_results(value).dmarc_mentions for value in mail.header_values(_AUTH_RESULTS)[:1]):
        return _Outcome(VerdictReason.AUTHENTICATION_AMBIGUOUS, "Marked as internal, but a server saw DMARC fail")
    if not sender or not (route.inner_hops or domain_of(sender) == domain_of(fold(policy.address))):
        return _Outcome(VerdictReason.AUTHENTICATION_AMBIGUOUS, "Marked as internal, with nothing to bear it out")
    return _Outcome(None, "Sent from inside our own Microsoft 365 tenant")


def _bystanders(mail: Mail, ours: int | None, auth_results: AuthResults | None) -> Iterator[Check]:
    """Results that help a person to judge, but that the sender may have written or that prove less than DMARC."""
    for method, label in (("spf", "SPF"), ("dkim", "DKIM"), ("compauth", "Microsoft's compauth"), ("arc", "ARC")):
        if auth_results and (clauses := auth_results.of(method)):
            observed = "; ".join(clause.text for clause in clauses)
            yield check(method, label, Result.NOT_CHECKED, _DECIDES_NOTHING, observed)
    others = [header for index, header in enumerate(mail.headers) if header[0] in _OTHER_RESULTS and index != ours]
    for name, value in others[:MAX_OTHER_RESULTS_SHOWN]:
        code, label = _OTHER_RESULTS[name]
        yield check(code, label, Result.NOT_CHECKED, _DECIDES_NOTHING, value)
