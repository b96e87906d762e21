"""Parses one Authentication-Results header (RFC 8601), as Exchange bends it. It does not say whose it is."""

import re
from dataclasses import dataclass

from mailsec.verdicts.syntax import blank_header, fold

MAX_LENGTH = 20_000

_CLAUSE = re.compile(r"[^;]+")
_METHOD = re.compile(r"\s*([a-z0-9-]+)(?:/[0-9]+)?\s*=\s*([a-z]+)(?!\S)")
_HEADER_FROM = re.compile(r"(?<!\S)header\.from\s*=\s*(\S*)")
_DMARC_ANYWHERE = re.compile(r"(?<![a-z0-9._-])dmarc(?:/[0-9]+)?\s*=\s*([a-z]*)")


@dataclass(frozen=True, slots=True)
class Clause:
    method: str
    result: str
    header_from: tuple[str, ...]
    text: str  # Without its comments.


@dataclass(frozen=True, slots=True)
class AuthResults:
    server: str  # The authserv-id. Exchange's classic header has none.
    clauses: tuple[Clause, ...]
    intact: bool  # Of a sane length, with every comment and quoted string closed.
    # Every DMARC result in the raw text, comments and quotes included. The sender chooses the envelope address and
    # the HELO name, and a bracket or quote in those could swallow the receiver's real result.
    dmarc_mentions: frozenset[str]

    def of(self, method: str) -> list[Clause]:
        return [clause for clause in self.clauses if clause.method == method]


def parse_auth_results(header: str) -> AuthResults:
    value = fold(header[:MAX_LENGTH])
    blanked = blank_header(value)
    server = ""
    clauses = []
    for part in _CLAUSE.finditer(blanked.text):
        if method := _METHOD.match(part[0]):
            domains = _HEADER_FROM.finditer(blanked.text, *part.span())
            header_from = tuple(value[slice(*match.span(1))].strip('"') for match in domains)
            clauses.append(Clause(method[1], method[2], header_from, " ".join(part[0].split())))
        # Older headers put the recipient's bare domain between clauses, so only the first part can be a server.
        elif part.start() == 0 and (name := re.search(r"\S+", part[0])):
            server = value[slice(*name.span())].strip('"')
    intact = blanked.balanced and len(header) <= MAX_LENGTH
    return AuthResults(server, tuple(clauses), intact, frozenset(_DMARC_ANYWHERE.findall(value)))
