"""Where Exchange's own headers end and the sender's begin, read from the Received lines.

Each server writes above what it was given. So the topmost line on which Exchange Online Protection accepts the mail
is genuine, everything above it is Microsoft's, and anything below it may be forged.
"""

import re
from dataclasses import dataclass

from mailsec.reading.types import Mail
from mailsec.verdicts.syntax import blank_header, fold

# Sought in the raw line, comments included: a bracket in the sender's HELO name must not hide the genuine line and
# promote a forged one further down.
_ACCEPTED = re.compile(
    r"(?<!\S)by\s+(?:[a-z0-9-]{1,63}\.){0,4}"
    r"mail\.protection\.(?:outlook\.com|office365\.us|partner\.outlook\.cn)(?![a-z0-9.-])"
)
_HOST = re.compile(r"(?<!\S)(?:from|by)\s+([^\s;]+)")
_MICROSOFT = (".outlook.com", ".office365.com", ".exchangelabs.com", ".office365.us", ".outlook.cn")


@dataclass(frozen=True, slots=True)
class Route:
    accepted_at: int | None  # Index, among the headers, of the line where the mail entered from outside.
    inner_hops: int  # Received lines above that one, or all of them if there is none.
    stayed_inside: bool  # Each of those hops is between Microsoft's servers.

    def is_exchanges(self, index: int) -> bool:
        return self.stayed_inside and self.accepted_at is not None and index < self.accepted_at


def read_route(mail: Mail) -> Route:
    hops, inside = 0, True
    for index, (name, value) in enumerate(mail.headers):
        if name != "received":
            continue
        line = fold(value)
        if _ACCEPTED.search(line):
            return Route(index, hops, inside)
        hops += 1
        inside = inside and _is_between_microsoft_servers(line)
    return Route(None, hops, inside)


def _is_between_microsoft_servers(line: str) -> bool:
    blanked = blank_header(line)
    hosts = _HOST.findall(blanked.text)
    return blanked.balanced and bool(hosts) and all(host.endswith(_MICROSOFT) for host in hosts)
