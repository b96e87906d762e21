"""The fault run's result, counted from what the emulator and the payment endpoint saw.

The product's tables are asked two things only: which offers it flagged as unknown, and when it said that each waiting
period would end.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import httpx

from benchmarks.faults_cast import (
    ANSWERS,
    Offer,
    Period,
    When,
    claims_flagged,
    departures,
    parse_moment,
    waiting_periods,
)

MOST_SHOWN = 30
# An event's timestamp is cut to the millisecond.
_PRECISION = 0.001


def count(sandbox: httpx.Client, offers: list[Offer], killed_at: list[float]) -> dict[str, Any]:
    def get(path: str, **query: str) -> Any:
        return sandbox.get(path, params=query).raise_for_status().json()

    return tally(
        offers,
        sent=departures(sandbox),
        judged=get("/events/", type="reply.received"),
        paid=get("/events/", type="payment.released"),
        disputed=get("/disputes/"),
        periods=waiting_periods(),
        killed_at=killed_at,
        stats=get("/stats/"),
        flagged=claims_flagged(),
    )


def tally(
    offers: list[Offer],
    *,
    sent: list[Any],
    judged: list[Any],
    paid: list[Any],
    disputed: list[Any],
    periods: dict[str, Period],
    killed_at: list[float],
    stats: Any,
    flagged: set[str],
) -> dict[str, Any]:
    letters = Counter(to for each in sent if not each.get("kind") for to in each["to"])
    automatic = Counter((each["kind"], each["to"][0], each["reply_to"]) for each in sent if each.get("kind"))
    verdicts: dict[str | None, set[str]] = defaultdict(set)
    payments: dict[str, set[tuple[str, Decimal]]] = defaultdict(set)
    for event in judged:
        verdicts[event["data"]["claim"]].add(event["event_id"])
    released_at: dict[str, float] = {}
    for event in paid:
        payments[event["data"]["claim"]].add((event["event_id"], Decimal(event["data"]["amount"])))
        released_at[event["data"]["claim"]] = parse_moment(event["timestamp"])
    disputes: dict[str, list[str]] = defaultdict(list)  # The release that each names.
    for dispute in {each["event_id"]: each for each in disputed}.values():
        disputes[dispute["claim"]].append(dispute["release_event_id"])

    violations = [f"A {kind} to {to} left {times} times." for (kind, to, _), times in automatic.items() if times > 1]
    # No offer here is answered in a way that earns two receipts or two confirmations.
    made = Counter((kind, to) for kind, to, _ in automatic if kind != "notice")
    violations += [f"{to} got {number} of the kind {kind}." for (kind, to), number in made.items() if number > 1]
    cases: Counter[str] = Counter()
    due = 0
    for offer in offers:
        name, left = f"{offer.claim} ({offer.answer})", letters[offer.to]
        answer, period, released = ANSWERS[offer.answer], periods.get(offer.claim), released_at.get(offer.claim)
        if left != 1 and not (left == 0 and offer.claim in flagged):
            violations.append(f"{name} left {left} times.")
        on_claim = len(answer.replies) + bool(offer.objected_at and not answer.fresh) + offer.confirmed
        if len(verdicts[offer.claim]) != (on_claim if left else 0):
            violations.append(f"{name} has {len(verdicts[offer.claim])} verdicts for {offer.replies_sent} replies.")
        if left and answer.objects and not offer.objected_at:
            violations.append(f"{name} never got as far as its objection.")

        if answer.confirms and not offer.confirmed and offer.claim not in flagged:
            violations.append(f"{name} was never asked to confirm.")

        # An objection from after `release_at` may or may not be read before the release, and either is right.
        pays = bool(left and answer.pays and (released or not offer.objected_at) and offer.confirmed == answer.confirms)
        due += pays
        amounts = [amount for _, amount in payments[offer.claim]]
        if amounts != ([offer.amount] if pays else []):
            violations.append(f"{name} was paid {len(amounts)} times: {' '.join(map(str, amounts))}")
        if released and (fault := _untimely(offer, period, released)):
            violations.append(f"{name} was released {fault}.")
        to_dispute = [event_id for event_id, _ in payments[offer.claim] if offer.objected_at]
        if disputes[offer.claim] != to_dispute:
            violations.append(f"{name} has the disputes {disputes[offer.claim]} at the payer, not {to_dispute}.")
        cases.update(_cases(offer, period, released, killed_at))

    fresh = sum(1 for offer in offers if offer.objected_at and ANSWERS[offer.answer].fresh)
    if len(verdicts[None]) != fresh:
        violations.append(f"There are {len(verdicts[None])} verdicts on no claim, for {fresh} fresh mails.")
    strays = (verdicts.keys() | payments.keys() | disputes.keys()) - {None, *(offer.claim for offer in offers)}
    violations += [f"There are events for {claim}, which had no offer." for claim in strays]

    boxes = list(stats["mailboxes"].values())
    limits = {name: sum(box[name] for box in boxes) for name in ("limit_429s", "early_requests", "sends_delayed")}
    violations += [f"{name} is {number}." for name, number in limits.items() if number]
    return {
        "offers": len(offers),
        "offers_sent": sum(1 for offer in offers if letters[offer.to]),
        "offers_flagged_unknown": len(flagged),
        "automatic_mails": dict(sorted(Counter(kind for kind, _, _ in automatic).items())),
        "replies_sent": sum(offer.replies_sent for offer in offers),
        "replies_judged": sum(map(len, verdicts.values())),
        "payments_due": due,
        "payment_event_ids": sum(map(len, payments.values())),
        "payment_requests": len(paid),
        "dispute_event_ids": len({each["event_id"] for each in disputed}),
        "cases": dict(sorted(cases.items())),
        "graph_requests": sum(box["requests_total"] for box in boxes),
        "peak_concurrency": max(box["peak_concurrency"] for box in boxes),
        **limits,
        "requests_on_their_way": sum(box["requests_on_their_way"] for box in boxes),
        "faults_fired": stats["faults_fired"],
        "violations": violations[:MOST_SHOWN],
    }


def _untimely(offer: Offer, period: Period | None, released: float) -> str:
    if not offer.wait:
        return ""
    if period is None:
        return "with no waiting period"
    if released + _PRECISION < max(period.release_at, (offer.answered_at or 0) + offer.wait):
        return "before its waiting period was over"
    if offer.objected_at and offer.objected_at < period.release_at:
        return f"although an objection arrived {period.release_at - offer.objected_at:.1f} s before its release_at"
    return ""


def _cases(offer: Offer, period: Period | None, released: float | None, killed_at: list[float]) -> Iterator[str]:
    """What really happened to an offer, which under faults is not always what was planned."""
    if offer.confirmed and released:
        yield "released after a confirmation"
    if not offer.objected_at:
        if period and released:
            yield "released after a waiting period"
    elif period and offer.objected_at < period.release_at:
        yield "objection in time, in fresh mail" if ANSWERS[offer.answer].fresh else "objection in time, in the thread"
        if offer.down_until and offer.down_until > period.release_at:
            what = "Graph" if ANSWERS[offer.answer].objects is When.OUTAGE else "downloads"
            yield f"objection in time, with {what} down until after release_at"
        if any(offer.objected_at <= moment <= period.release_at for moment in killed_at):
            yield "objection in time, with a worker killed before release_at"
    else:
        yield "objection too late, disputed" if released else "objection too late, stopped all the same"
