"""The fault run's result, counted from what the emulator and the payment endpoint saw.

The product's tables are asked one thing only: which offers it flagged as unknown.
"""

from collections import Counter, defaultdict
from decimal import Decimal
from typing import Any

import httpx

from benchmarks.faults_cast import ANSWERS, Offer, claims_flagged

MOST_SHOWN = 30


def count(sandbox: httpx.Client, offers: list[Offer]) -> dict[str, Any]:
    def get(path: str, **query: str) -> Any:
        return sandbox.get(path, params=query).raise_for_status().json()

    return tally(
        offers,
        sent=get("/sent/"),
        judged=get("/events/", type="reply.received"),
        paid=get("/payments/"),
        stats=get("/stats/"),
        flagged=claims_flagged(),
    )


def tally(
    offers: list[Offer], *, sent: list[Any], judged: list[Any], paid: list[Any], stats: Any, flagged: set[str]
) -> dict[str, Any]:
    departures = Counter(to for each in sent for to in each["to"])
    verdicts: dict[str, set[str]] = defaultdict(set)
    payments: dict[str, set[tuple[str, Decimal]]] = defaultdict(set)
    for event in judged:
        verdicts[event["data"]["claim"]].add(event["event_id"])
    for event in paid:
        payments[event["claim"]].add((event["event_id"], Decimal(event["amount"])))

    violations = []
    for offer in offers:
        name, left = f"{offer.claim} ({offer.answer})", departures[offer.to]
        _, pays, replies = ANSWERS[offer.answer]
        if left != 1 and not (left == 0 and offer.claim in flagged):
            violations.append(f"{name} left {left} times.")
        if len(verdicts[offer.claim]) != (len(replies) if left else 0):
            violations.append(f"{name} has {len(verdicts[offer.claim])} verdicts for {offer.replies_sent} replies.")
        amounts = [amount for _, amount in payments[offer.claim]]
        if amounts != ([offer.amount] if pays and left else []):
            violations.append(f"{name} was paid {len(amounts)} times: {' '.join(map(str, amounts))}")
    strays = (verdicts.keys() | payments.keys()) - {offer.claim for offer in offers}
    violations += [f"There are verdicts or payments for {claim}, which had no offer." for claim in strays]

    boxes = list(stats["mailboxes"].values())
    limits = {name: sum(box[name] for box in boxes) for name in ("limit_429s", "early_requests", "sends_delayed")}
    violations += [f"{name} is {number}." for name, number in limits.items() if number]
    return {
        "offers": len(offers),
        "offers_sent": sum(1 for offer in offers if departures[offer.to]),
        "offers_flagged_unknown": len(flagged),
        "replies_sent": sum(offer.replies_sent for offer in offers),
        "replies_judged": sum(map(len, verdicts.values())),
        "payments_due": sum(1 for offer in offers if ANSWERS[offer.answer][1] and departures[offer.to]),
        "payment_event_ids": sum(map(len, payments.values())),
        "payment_requests": len(paid),
        "graph_requests": sum(box["requests_total"] for box in boxes),
        "peak_concurrency": max(box["peak_concurrency"] for box in boxes),
        **limits,
        "requests_on_their_way": sum(box["requests_on_their_way"] for box in boxes),
        "faults_fired": stats["faults_fired"],
        "violations": violations[:MOST_SHOWN],
    }
