"""`$filter`: comparisons joined by `and`. Anything else is refused, so that it cannot pass by being ignored."""

import operator
import re
from dataclasses import dataclass
from typing import Any

from sandbox.graph.errors import bad_request
from sandbox.store import Message
from sandbox.times import parse_time

_STRING = r"'(?:[^']|'')*'"
_COMPARISON = re.compile(rf"\(?(\w+) +(eq|ne|ge|gt|le|lt) +({_STRING}|[\w:.+-]+)\)?", re.I)
_PROPERTY = re.compile(
    rf"singleValueExtendedProperties/any\( *(\w+) *: *\1/id +eq +({_STRING}) +and +\1/value +eq +({_STRING}) *\)", re.I
)
_AND = re.compile(r" +and +(?=.)|$", re.I)
_TIMES = {
    "receiveddatetime": "received",
    "sentdatetime": "sent",
    "createddatetime": "created",
    "lastmodifieddatetime": "modified",
}
_TEXTS = {"internetmessageid": "internet_message_id", "conversationid": "conversation_id", "subject": "subject"}
_FLAGS = {"isdraft": "is_draft", "isread": "is_read"}
_ATTRIBUTES = _TIMES | _TEXTS | _FLAGS


@dataclass(frozen=True)
class Clause:
    name: str  # A property, or an extended property's id, in lower case.
    comparison: str
    value: Any

    @property
    def indexed(self) -> bool:
        by_id = self.name in ("internetmessageid", "conversationid") or self.name not in _ATTRIBUTES
        return by_id and self.comparison == "eq"

    @property
    def is_earliest_arrival(self) -> bool:
        return self.name == "receiveddatetime" and self.comparison in ("ge", "gt")

    def holds(self, message: Message) -> bool:
        if self.name not in _ATTRIBUTES:
            return any(name.lower() == self.name and value == self.value for name, value in message.properties.items())
        return bool(getattr(operator, self.comparison)(getattr(message, _ATTRIBUTES[self.name]), self.value))


def parse_filter(text: str) -> list[Clause]:
    clauses, position, text = [], 0, text.strip()
    while position < len(text):
        if match := _PROPERTY.match(text, position):
            clauses.append(Clause(_unquoted(match[2]).lower(), "eq", _unquoted(match[3])))
        elif match := _COMPARISON.match(text, position):
            clauses.append(Clause(match[1].lower(), match[2].lower(), _value(match[1], match[3])))
        joint = _AND.match(text, match.end()) if match else None
        if joint is None:
            raise bad_request(f"The sandbox cannot read this filter from character {position + 1}.")
        position = joint.end()
    return clauses


def _unquoted(literal: str) -> str:
    return literal[1:-1].replace("''", "'")


def _value(name: str, literal: str) -> Any:
    if name.lower() in _TEXTS and literal.startswith("'"):
        return _unquoted(literal)
    if name.lower() in _FLAGS and literal in ("true", "false"):
        return literal == "true"
    if name.lower() in _TIMES:
        try:
            return parse_time(literal if "T" in literal else f"{literal}T00:00:00Z")
        except ValueError:
            raise bad_request(f"{literal} is not a time with an offset.") from None
    raise bad_request(f"The sandbox cannot compare {name} with {literal}.", "ErrorInvalidUrlQueryFilter")
