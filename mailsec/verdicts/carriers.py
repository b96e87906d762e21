"""Finds the tokens and Message-IDs in a mail. It verifies nothing."""

import re
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TypeVar

from mailsec.reading.types import Mail
from mailsec.tokens import MAC_LENGTH, Carrier, Token, parse_token
from mailsec.verdicts.syntax import domain_of, fold, listed_addresses
from mailsec.verdicts.types import Arrival, Policy

# Distinct values that one mail can make us look up. Each is far above what a real thread holds.
MAX_ADDRESS_TAGS = 10
MAX_BODY_TOKENS = 100
MAX_THREAD_IDS = 200
MAX_COPIED = 20

MAX_CLAIM_REFERENCE = 40
MAX_CLAIM_HINTS = 30

_RECIPIENT_HEADERS = ("to", "cc", "delivered-to", "x-original-to")
_ANY_CASE = re.IGNORECASE | re.ASCII
_HEAD = r"[a-z][1-9][0-9]{0,3}\.[a-z2-7]{12}"
_TOKEN = rf"{_HEAD}\.[a-z2-7]{{26}}"
_PASTED = re.compile(rf"(?<![a-z0-9]){_TOKEN}(?![a-z0-9])", _ANY_CASE)
# This pattern and `_COPIED_HEADER` start at the hyphen, which has no case, so that `re` can skip to it.
# Between label and token there may be punctuation, a line break with its quote marks, or markup that a client added.
_LABELLED = re.compile(
    rf"""-(?<=msg-)ref(?:[\s:="'>*\\]|<[^<>]{{0,1000}}>){{1,12}}({_HEAD})(?:\.([a-z0-9]{{0,27}})(@?))?""", _ANY_CASE
)
_ENDS_IN_A_WORD = re.compile(r"[a-z2-7]*[A-Z][a-z]+")
_COPIED_HEADER = re.compile(r"-((?<=x-reply-)token|(?<=message-)id):[\s>]{0,20}<?([^\s<>]{1,500})", _ANY_CASE)
_MESSAGE_ID = re.compile(r"<([^<>]{1,500})>|([^\s<>,]+)")
_CLAIM_WORD = re.compile(r"[A-Za-z0-9._/-]+")
_REF = re.compile(r"(?<![a-z0-9])[a-z2-7]{12}(?![a-z0-9])")
# A token that was cut short is also a well-formed claim reference, so its shape has to tell them apart.
_TOKEN_LIKE = re.compile(r"^k[0-9]+\.(?:$|[^a-z]*[a-z])|^[a-z][0-9]+\.[a-z2-7]{12}(?:\.|$)|[a-z2-7]{26}")
# What HTML, URLs (link scanners nest them) and undecoded quoted-printable make of a token, and where clients break it.
_ESCAPE = re.compile(
    r"&(?:amp;){0,2}(?:#(?P<decimal>[0-9]{1,7})|#[xX](?P<entity>[0-9a-fA-F]{1,6})|(?P<name>[a-z]{3,6}));"
    r"|%(?:25){0,2}(?P<percent>[2-7][0-9a-fA-F])"
    r"|=(?P<printable>2[DE]|3[AD])"
    r"|=\r?\n|<wbr ?/?>|\u00ad|\u200b|\u00a0|\u2010|\u2011"
)
_ENTITIES = {"colon": ":", "period": ".", "hyphen": "-", "equals": "=", "quot": '"', "apos": "'", "nbsp": " "}
_PLAIN = {"\u00ad": "", "\u200b": "", "\u00a0": " ", "\u2010": "-", "\u2011": "-"}

_T = TypeVar("_T", bound=Hashable)


@dataclass(frozen=True, slots=True)
class ThreadId:
    """A Message-ID that the mail names."""

    text: str = field(repr=False)  # Folded, in angle brackets.
    token: Token | None
    at_our_domain: bool


@dataclass(frozen=True, slots=True)
class Quoted:
    """Text labelled ``msg-ref``."""

    ref: str
    token: Token | None  # None when it was cut short.
    # False when other text runs into it. It may then be a cut token that this text happens to complete.
    distinct: bool


@dataclass(slots=True, repr=False)
class Sightings:
    addressed: list[Token] = field(default_factory=list)
    damaged: list[str] = field(default_factory=list)  # Tags of our reply address that only resemble a token.
    misaddressed: list[tuple[Token, str]] = field(default_factory=list)  # With the address, which is not ours.
    claim_tags: list[str] = field(default_factory=list)
    in_reply_to: list[ThreadId] = field(default_factory=list)
    references: list[ThreadId] = field(default_factory=list)  # Newest first.
    quoted: list[Quoted] = field(default_factory=list)
    # From a copy of our message, as a bounce returns it. They can link the mail to that message, but count neither as
    # proof nor as tampering.
    copied_ids: list[ThreadId] = field(default_factory=list)
    copied_tokens: list[tuple[Token, Carrier]] = field(default_factory=list)
    overflowed: bool = False

    def refs(self) -> set[str]:
        tokens = [*self.addressed, *(token for token, _ in (*self.misaddressed, *self.copied_tokens))]
        tokens += [item.token for item in self._ids() if item.token]
        # Of cut tokens too, so that the reader can compare each quoted letter with what was sent.
        return {token.ref for token in tokens} | {item.ref for item in self.quoted} | set(self.damaged_refs())

    def damaged_refs(self) -> list[str]:
        return [match[0] for tag in self.damaged if (match := _REF.search(tag))]

    def message_ids(self) -> set[str]:
        return {item.text for item in self._ids()}

    def _ids(self) -> list[ThreadId]:
        return [*self.in_reply_to, *self.references, *self.copied_ids]


def collect_sightings(mail: Mail, policy: Policy, arrival: Arrival) -> Sightings:
    seen = Sightings()

    def bounded(items: Iterable[_T], limit: int) -> list[_T]:
        kept = _distinct(items, limit + 1)
        seen.overflowed |= len(kept) > limit
        return kept[:limit]

    headers = [value for name in _RECIPIENT_HEADERS for value in mail.header_values(name)]
    for tag, address in bounded(_tags([arrival.envelope_recipient, *headers], policy), MAX_ADDRESS_TAGS):
        token = parse_token(tag)
        if token and address:
            seen.misaddressed.append((token, address))
        elif token:
            seen.addressed.append(token)
        elif _is_token_like(tag):
            seen.damaged.append(fold(tag))
        else:
            seen.claim_tags.append(tag)

    parents = bounded(_message_ids(mail.header_values("in-reply-to")), MAX_THREAD_IDS)
    ancestors = bounded(reversed(list(_message_ids(mail.header_values("references")))), MAX_THREAD_IDS)
    seen.in_reply_to = [_thread_id(text, policy) for text in parents]
    seen.references = [_thread_id(text, policy) for text in ancestors]
    seen.quoted = bounded(_quoted([mail.text or "", mail.html or ""]), MAX_BODY_TOKENS)
    _collect_copies(seen, mail, policy)
    return seen


def claim_hints(seen: Sightings, subject: str) -> tuple[str, ...]:
    words = [word.strip("._/-") for word in _CLAIM_WORD.findall(subject[:1000])]
    words.sort(key=str.isalpha)  # "CLM-2026-0042" is a likelier reference than "Re".
    hints = [*seen.claim_tags, *(word for word in words if word and not _is_token_like(word))]
    return tuple(_distinct(hints, MAX_CLAIM_HINTS))


def find_token(text: str) -> Token | None:
    """The first well-formed token in pasted text: an address, a header, a link or a piece of HTML."""
    match = _PASTED.search(_unescaped(text))
    return parse_token(match[0]) if match else None


def _distinct(items: Iterable[_T], limit: int) -> list[_T]:
    kept: dict[_T, None] = {}
    for item in items:
        kept[item] = None
        if len(kept) == limit:
            break
    return list(kept)


def _is_token_like(tag: str) -> bool:
    return len(tag) > MAX_CLAIM_REFERENCE or bool(_TOKEN_LIKE.search(fold(tag)))


def _tags(headers: list[str], policy: Policy) -> Iterator[tuple[str, str]]:
    """Each tag of ours with "", and each token in someone else's address with that address."""
    our_name, _, our_domain = fold(policy.address).rpartition("@")
    prefix, reply_domain = f"{our_name}+", fold(policy.reply_domain)
    for header in headers:
        for address in listed_addresses(header):
            local, _, domain = address.rpartition("@")
            domain = fold(domain).removesuffix(".")
            neighbours = domain == our_domain and "+" in local  # May be another mailbox's reply address.
            if domain == our_domain and fold(local).startswith(prefix):
                tag = local[len(prefix) :]
                if _is_token_like(tag):
                    yield fold(tag), ""
                elif _CLAIM_WORD.fullmatch(tag):
                    yield tag, ""
            elif reply_domain and domain == reply_domain and not neighbours and _is_token_like(local):
                yield fold(local), ""
            elif token := parse_token(local.rpartition("+")[2]):
                yield str(token), fold(address)


def _message_ids(headers: list[str]) -> Iterator[str]:
    for header in headers:
        for bracketed, bare in _MESSAGE_ID.findall(header):
            if bracketed or ("@" in bare and len(bare) <= 500):
                yield f"<{fold(''.join((bracketed or bare).split()))}>"


def _thread_id(text: str, policy: Policy) -> ThreadId:
    local, _, domain = text[1:-1].rpartition("@")
    ours = domain == domain_of(fold(policy.address))
    # Old clients put the address that they answer into In-Reply-To. Its token is not a Message-ID's.
    is_reply_address = not ours and domain == fold(policy.reply_domain)
    return ThreadId(text, None if is_reply_address else parse_token(local), ours)


def _quoted(bodies: Iterable[str]) -> Iterator[Quoted]:
    for body in bodies:
        for match in _LABELLED.finditer(_unescaped(body)):
            head, mac, at_sign = match.groups("")
            if at_sign:
                continue
            distinct = len(mac) == MAC_LENGTH and not _ENDS_IN_A_WORD.fullmatch(mac)
            yield Quoted(fold(head.partition(".")[2]), parse_token(f"{head}.{mac[:MAC_LENGTH]}"), distinct)


def _collect_copies(seen: Sightings, mail: Mail, policy: Policy) -> None:
    # Many mail servers return our headers in the text of the bounce instead of attaching them.
    copies = [*mail.enclosed, mail.text or ""]
    headers = ((fold(match[1]), fold(match[2])) for copy in copies for match in _COPIED_HEADER.finditer(copy))
    for name, value in _distinct(headers, MAX_COPIED):
        if name == "id":
            seen.copied_ids.append(_thread_id(f"<{value}>", policy))
        elif token := parse_token(value):
            seen.copied_tokens.append((token, Carrier.HEADER))
    quoted = _distinct(_quoted(mail.enclosed), MAX_COPIED)
    seen.copied_tokens += [(item.token, Carrier.BODY) for item in quoted if item.token]


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: _unescape(match[0]), text)


@lru_cache(maxsize=256)
def _unescape(escape: str) -> str:
    match = _ESCAPE.fullmatch(escape)
    if match is None or (kind := match.lastgroup) is None:
        return _PLAIN.get(escape, "")
    if kind == "name":
        return "" if match[kind] == "shy" else _ENTITIES.get(match[kind], " ")
    number = int(match[kind], 10 if kind == "decimal" else 16)
    character = chr(number) if number < 0x3000 else " "
    return _PLAIN.get(character, character)
