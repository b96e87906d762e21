"""Rules that make the sandbox misbehave on purpose, at a seeded rate or for the next few occasions."""

import math
import random
import time
from collections import Counter
from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any

from sandbox.journal import Json


class Fault(StrEnum):
    THROTTLED = "throttled"
    UNAVAILABLE = "unavailable"
    GATEWAY_TIMEOUT = "gateway_timeout"
    UNAUTHORIZED = "unauthorized"
    FORBIDDEN = "forbidden"
    HANG = "hang"
    DISCONNECT = "disconnect"
    SLOW = "slow"
    NOTIFICATION_DROP = "notification_drop"
    NOTIFICATION_REPEAT = "notification_repeat"
    NOTIFICATION_DELAY = "notification_delay"
    NOTIFICATION_REORDER = "notification_reorder"
    NOTIFICATION_BATCH = "notification_batch"
    DELTA_LAG = "delta_lag"
    DELTA_REPEAT = "delta_repeat"
    DELTA_SHUFFLE = "delta_shuffle"
    SEND_LAG = "send_lag"
    SENT_COPY_LAG = "sent_copy_lag"
    SEND_BOUNCE = "send_bounce"
    PAYMENT_DOWN = "payment_down"
    PAYMENT_HANG = "payment_hang"


# The status and error code of each.
REQUEST_FAILURES = {
    Fault.THROTTLED: (429, "TooManyRequests"),
    Fault.UNAVAILABLE: (503, "ServiceUnavailable"),
    Fault.GATEWAY_TIMEOUT: (504, "UnknownError"),
    Fault.UNAUTHORIZED: (401, "InvalidAuthenticationToken"),
    Fault.FORBIDDEN: (403, "ErrorAccessDenied"),
    Fault.HANG: (504, "UnknownError"),
    Fault.DISCONNECT: (502, "UnknownError"),
}


class Operation(StrEnum):
    """What a Graph request does, for rules and for statistics."""

    CREATE_DRAFT = "create_draft"
    CREATE_REPLY = "create_reply"
    UPDATE_MESSAGE = "update_message"
    DELETE_MESSAGE = "delete_message"
    SEND = "send"
    SEND_MAIL = "send_mail"
    GET_MESSAGE = "get_message"
    GET_MIME = "get_mime"
    LIST_MESSAGES = "list_messages"
    MOVE = "move"
    GET_FOLDER = "get_folder"
    LIST_FOLDERS = "list_folders"
    DELTA = "delta"
    LIST_ATTACHMENTS = "list_attachments"
    GET_ATTACHMENT = "get_attachment"
    ADD_ATTACHMENT = "add_attachment"
    DELETE_ATTACHMENT = "delete_attachment"
    CREATE_UPLOAD = "create_upload"
    UPLOAD_CHUNK = "upload_chunk"
    CANCEL_UPLOAD = "cancel_upload"
    CREATE_SUBSCRIPTION = "create_subscription"
    LIST_SUBSCRIPTIONS = "list_subscriptions"
    GET_SUBSCRIPTION = "get_subscription"
    RENEW_SUBSCRIPTION = "renew_subscription"
    REAUTHORIZE_SUBSCRIPTION = "reauthorize_subscription"
    DELETE_SUBSCRIPTION = "delete_subscription"


@dataclass
class Rule:
    fault: Fault
    rate: float = 1.0
    count: int | None = None  # How many more times it may fire.
    mailbox: str | None = None
    operation: Operation | None = None
    after: bool = False  # Do the work first, then fail.
    retry_after: float | None = None
    lasting: bool = False  # Refuse all of the mailbox's requests until the Retry-After has passed.
    body: str = "json"
    seconds: float = 1.0


def parse_rule(data: Any) -> Rule:
    """Raises ValueError with what to correct. A mistyped rule that never fired would make a fault run pass."""
    if not isinstance(data, dict):
        raise ValueError("Each rule must be an object.")
    if unknown := set(data) - {each.name for each in fields(Rule)}:
        raise ValueError(f"A rule has no field {min(unknown)!r}.")
    for name, choices in (("fault", list(Fault)), ("operation", [None, *Operation])):
        if data.get(name) not in choices:
            raise ValueError(f"{name} must be one of: {', '.join(filter(None, choices))}.")
    fault = Fault(data["fault"])
    defaults: Json = {"seconds": 120} if fault in (Fault.HANG, Fault.PAYMENT_HANG) else {}
    if fault is Fault.THROTTLED:
        defaults["retry_after"] = 1
    rule = Rule(**{**defaults, **data, "fault": fault})
    if rule.operation and fault not in (*REQUEST_FAILURES, Fault.SLOW):
        raise ValueError(f"{fault} is not a failure of a request, so it takes no operation.")
    if not _number(rule.rate) or rule.rate > 1:
        raise ValueError("rate must be a number from 0 to 1.")
    if not _number(rule.seconds) or not (rule.retry_after is None or _number(rule.retry_after)):
        raise ValueError("seconds and retry_after must be numbers, 0 or more.")
    if not isinstance(rule.lasting, bool) or (rule.lasting and not rule.retry_after):
        raise ValueError("lasting must be true or false, and needs a retry_after.")
    if rule.count is not None and not (type(rule.count) is int and rule.count > 0):
        raise ValueError("count must be a whole number, 1 or more.")
    if rule.body not in ("json", "html", "empty"):
        raise ValueError("body must be json, html or empty.")
    if not isinstance(rule.after, bool) or not isinstance(rule.mailbox, str | None):
        raise ValueError("after must be true or false, and mailbox an address.")
    rule.mailbox = rule.mailbox and rule.mailbox.lower()
    return rule


def _number(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value < math.inf


class Faults:
    def __init__(self) -> None:
        self.seed = 0
        self.fired: Counter[str] = Counter()
        # A generator for each rule, so that how requests and notifications interleave changes no rule's draws.
        self._rules: list[tuple[Rule, random.Random]] = []
        self.random = random.Random(0)  # noqa: S311
        # By mailbox and operation, or None for all. An outage ends by itself, whatever happens to the rules.
        self.down_until: dict[tuple[str, str | None], float] = {}

    def reseed(self, seed: int) -> None:
        self.seed = seed
        self.random.seed(seed)
        for number, (_, generator) in enumerate(self._rules):
            generator.seed(f"{seed}/{number}")

    def add(self, rule: Rule) -> None:
        self._rules.append((rule, random.Random(f"{self.seed}/{len(self._rules)}")))  # noqa: S311

    def clear(self) -> None:
        self._rules.clear()

    def draw(self, *faults: Fault, mailbox: str, operation: Operation | None = None) -> Rule | None:
        """The first rule for any of `faults` that fires on this occasion."""
        for rule, generator in self._rules:
            applies = rule.fault in faults and rule.mailbox in (None, mailbox) and rule.operation in (None, operation)
            if applies and rule.count != 0 and generator.random() < rule.rate:
                if rule.count is not None:
                    rule.count -= 1
                self.fired[rule.fault] += 1
                return rule
        return None

    def draw_outage(self, mailbox: str, operation: Operation) -> Rule | None:
        if time.time() >= max(self.down_until.get((mailbox, each), 0) for each in (operation, None)):
            return None
        self.fired["outage"] += 1
        return Rule(Fault.UNAVAILABLE)

    def describe(self) -> Json:
        return {"seed": self.seed, "rules": [vars(rule) for rule, _ in self._rules], "fired": self.fired}
