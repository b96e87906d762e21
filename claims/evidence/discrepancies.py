"""Whether the records of a case say what the trail wrote down at the time.

The trail is chained under a secret key and the other tables are not, so the trail is the one to believe.
"""

import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

Record = Mapping[str, Any]

_VERDICT = ("confidence", "token_status", "kind", "intent", "message")
_DECISIONS = {
    "review.first_approval": "approve",
    "review.approved": "approve",
    "review.accepted": "accept",
    "review.declined": "decline",
    "review.rejected": "reject",
    "review.settled": "settle",
}
_CALL = ("phone", "spoke_to", "confirmed", "note")


def discrepancies(case: Record, files: Mapping[str, bytes]) -> list[str]:
    trail = case["trail"]
    found = [*case["trail_faults"], *_payment(case["payment"], trail)]
    for message in case["sent"]:
        queued = _entries(trail, ("message.queued",), ref=message["ref"], to=message["to"], subject=message["subject"])
        if not queued or not message["seal_holds"]:
            found.append(f"Message {message['ref']} is not as it was signed and sent.")
    for reply in case["received"]:
        found += _reply(reply, trail, files)
    return found


def _payment(payment: Record, trail: list[Record]) -> Iterator[str]:
    entries = [e for e in _entries(trail, None, payment_id=payment["id"]) if e["action"].startswith("payment.")]
    terms = ("amount", "currency", "payee")
    if not entries or any(e["after"].get(name, payment[name]) != payment[name] for e in entries for name in terms):
        yield "The payment's terms are not those in the trail."
    states = ["open", *(entry["after"]["state"] for entry in entries if "state" in entry["after"])]
    if payment["state"] != states[-1]:
        yield f"The payment is {payment['state']}, but the trail left it {states[-1]}."


def _reply(reply: Record, trail: list[Record], files: Mapping[str, bytes]) -> Iterator[str]:
    name = f"reply {reply['id']}"
    judged = _entries(trail, ("reply.received", "reply.reprocessed"), reply_id=reply["id"])
    hashes = {reply["sha256"], *(entry["after"]["sha256"] for entry in judged)}
    if reply["original"]:
        hashes.add(hashlib.sha256(files[reply["original"]]).hexdigest())
    if not judged or len(hashes) > 1:
        yield f"The stored mail of {name} is not the one that arrived."
    if reply["source"] == "page" and not reply["page_answer"]:
        yield f"The record of {name}, an answer on the page, is not as it was sealed."

    if {entry["after"]["verdict_id"] for entry in judged} != {verdict["id"] for verdict in reply["verdicts"]}:
        yield f"A verdict on {name} was added or removed."
    # Only the verdict in force is compared. If reprocessing changed nothing, the trail has just that verdict's id.
    in_force = [verdict for verdict in reply["verdicts"] if verdict["in_force"]]
    for verdict in in_force:
        if not _entries(judged, None, verdict_id=verdict["id"], **{field: verdict[field] for field in _VERDICT}):
            yield f"Verdict {verdict['id']} on {name} is not the one in the trail."

    decided = [
        (_DECISIONS[entry["action"]], entry["actor_id"], entry["after"].get("ground", ""), entry["after"]["note"])
        for entry in _entries(trail, tuple(_DECISIONS), reply_id=reply["id"])
    ]
    if decided != [(row["action"], row["actor_id"], row["ground"], row["note"]) for row in reply["decisions"]]:
        yield f"The decisions on {name} are not those in the trail."
    called = [
        [entry["actor_id"], *(entry["after"][field] for field in _CALL)]
        for entry in _entries(trail, ("review.called_back",), reply_id=reply["id"])
    ]
    if called != [[call["actor_id"], *(call[field] for field in _CALL)] for call in reply["call_backs"]]:
        yield f"The call-backs on {name} are not those in the trail."


def _entries(trail: list[Record], actions: tuple[str, ...] | None, **facts: Any) -> list[Record]:
    return [
        entry
        for entry in trail
        if (actions is None or entry["action"] in actions) and facts.items() <= entry["after"].items()
    ]
