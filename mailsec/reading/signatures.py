"""Recognising a line of a signature by what it is: a name, a title, a company, an address or a way to get in touch.

Capital letters prove nothing ("Subject To Inspection"), so every piece needs a word that we know. `layout` then
checks where each piece stands.
"""

import re
from functools import cached_property

from mailsec.reading.doubt import has_doubt, is_doubt, is_prose, link_speaks
from mailsec.reading.layout import Part
from mailsec.reading.types import Mail, ReadingOptions
from mailsec.reading.wording import signatures as wording
from mailsec.reading.words import EMAIL, URL, any_of, fold, unaccent, words_of

CONTACT = "\ue000"  # Stands for an address, a link or a phone number.

_MAX_WORDS = 10
_LINKS_WITHIN = 30_000  # Characters.
_DOMAIN = re.compile(
    r"(?<![\w.-])(?:[a-z0-9-]{1,63}+\.){1,4}(?:com|net|org|edu|gov|io|co|us|uk|es|mx|ca|example)\b"
    r"(?:/[\w/.-]{0,100}+)?"
)
_DIGIT = re.compile(r"\d")
_PHONE = re.compile(r"(?<![\w$€£.,+-])\+?\(?\d{1,12}+\)?(?:[ .–-]{0,2}\(?\d{1,8}+\)?){0,6}+(?![,\d])")
_NOT_A_PHONE = re.compile(
    r"\d{4}[-.]\d\d[-.]\d\d|\d\d?[-.]\d\d?[-.]\d{4}|[\d .]*\d{3}\.\d\d|\d{1,3}(?:\.\d{3})+|\d+"
    r"|\d{1,2}(?: \d{3})* 000|\d{3} 000"
)
_PICTURE = re.compile(r"\[([^\[\]]{1,200})\]|<([\w -]{1,60}\.(?:png|jpe?g|gif))>")
_PICTURE_WORDS = re.compile(r"^(?:image|cid|signature_)|logo|icon|automatically generated|\.(?:png|jpe?g|gif)$", re.I)
_PIECES = re.compile(r"[|•·,;/()\[\]<>:–—▪●│]|\s-+\s|\s{3}")
_WORD = re.compile(rf"{CONTACT}|[^\W_]++(?:'[^\W_]++)*+")
_FOREIGN_MARK = re.compile(rf"[^\w\s{CONTACT}|•·,;/()\[\]<>:–—▪●│.&'\"#*+=@°®™©☎📞📱📧✉🌐📍-]|@\w")
_POSTCODE = re.compile(r"\b(?:[A-Z]{1,2}\d[A-Z\d]? \d[A-Z]{2}|[A-Z]\d[A-Z] ?\d[A-Z]\d|[A-Z]{2} \d{5}-\d{4})\b")
_DOTTED = re.compile(r"\b([A-Z])\.(?=[A-Z]\b)")
_STOCK_LINE = any_of(wording.STOCK_LINES)
_STOCK_WORD = re.compile(wording.STOCK_WORDS)
# Without the name of a network, "@Pat" hands the decision to somebody.
_HANDLE = re.compile(r"\b((?:twitter|instagram|facebook|tiktok|youtube|x|ig):? )@\w{3,30}+", re.IGNORECASE)
_ASSISTANT_TO = re.compile(r"(?:(?<=Assistant)|(?<=Paralegal)|(?<=Secretary)) to ")
_BRANCH_NUMBER = re.compile(r"(?:(?<=Store)|(?<=Branch)) #\d{1,4}\b")
_REGISTER_NUMBER = re.compile(r"\b(?:Company (?:No|Number)\.?:? |Lic(?:\.|en[sc]e) ?# ?[A-Z]{1,4}-?)\d{5,10}\b")
_CALLE = re.compile(r"\bC/")
_ON_BEHALF = re.compile(r"^For and on behalf of (?=.*\b(?:Ltd|Limited|LLP|LLC|plc)\.?$)")
_HOST = re.compile(r"(?<![\w-])([\w-]{2,63}+)\.(?:com?|net|org|edu|gov|io|us|uk|es|mx|ca|biz|law|example)\b")
# One letter for each word of an address: see `_address_letter`.
_UNIT = r"(?:d{0,2}u{1,2}[nd]{1,3}|nu|nd)"
_STREET = re.compile(
    rf"{_UNIT}*(?:n[npcsdeu]{{0,4}}[se][dn]?|e[npcsde]{{0,5}}n){_UNIT}*(?:p{{1,3}}d?n)?|(?=.*u){_UNIT}+(?:p{{1,3}}dn)?"
)
_ADDRESS_WORDS = (
    ("u", wording.UNITS),
    ("e", wording.SPANISH_STREETS),
    ("s", wording.STREETS),
    ("c", wording.CONNECTORS),
    ("d", wording.DIRECTIONS),
)
_BETWEEN_NAMES = wording.NAME_PARTICLES | wording.CREDENTIALS | {"and"}
_TITLE_WORDS = wording.ROLES | wording.ROLE_WORDS | wording.CONNECTORS
_FIRM_WORDS = wording.CONNECTORS | wording.TRADES | wording.SPANISH_TRADES | wording.LEGAL_FORMS
_VERBAL_ENDINGS = ("ly", "ing", "ed", "mente", "ando", "iendo")


def mark_contacts(text: str) -> str:
    """`text` without the names of pictures, and with `CONTACT` for each address and link."""
    if "[" in text or "<" in text:
        text = _PICTURE.sub(_drop_picture, text)
    if ":" in text or "." in text:
        text = URL.sub(lambda match: match[0] if link_speaks(match[0]) else CONTACT, text)
    if "@" in text:
        text = _HANDLE.sub(rf"\1{CONTACT}", EMAIL.sub(CONTACT, text))
    if "." not in text[:-1]:
        return text
    return _DOMAIN.sub(lambda match: match[0] if _domain_speaks(match[0]) else CONTACT, text)


def is_stock_line(text: str) -> bool:
    """One of the set phrases of signatures, such as opening hours. `text` has its contacts marked."""
    if not _STOCK_WORD.search(text.lower()) or _FOREIGN_MARK.search(text.replace("!", "")):
        return False
    words = _WORD.findall(mark_phones(text))
    match = _STOCK_LINE.fullmatch(" ".join(words).lower().replace(CONTACT, "@"))
    if match is None:
        return False
    names = " ".join(match.groups("")).split()
    return not any(is_prose(name) or name in words for name in names)  # In `words` as it is, it had no capital.


def mark_phones(text: str) -> str:
    return _PHONE.sub(_mark_phone, text) if _DIGIT.search(text) else text


def _domain_speaks(link: str) -> bool:
    return has_doubt(words_of(link)) or link_speaks(link)


def _drop_picture(match: re.Match[str]) -> str:
    name = match[1] or match[2]
    words = [word for word in words_of(name) if word not in ("with", "low", "to")]
    return " " if _PICTURE_WORDS.search(name) and not any(map(is_prose, words)) else match[0]


def _mark_phone(match: re.Match[str]) -> str:
    digits = sum(map(str.isdigit, match[0]))
    most = 15 if match[0].startswith(("+", "00", "(+")) else 12
    return CONTACT if 7 <= digits <= most and not _NOT_A_PHONE.fullmatch(match[0]) else match[0]


class Signatures:
    def __init__(self, mail: Mail, options: ReadingOptions) -> None:
        local, _, domain = mail.sender.partition("@")
        names = (mail.sender_name, local, *options.names, options.terms.payee if options.terms else "")
        self._names = {word for name in names for word in words_of(name) if not is_doubt(word) and not word.isdigit()}
        self._full_names = [words_of(name) for name in names]
        self._initials = {"".join(word[0] for word in name) for name in self._full_names if name}
        self._initials |= {initials[0] + initials[-1] for initials in self._initials}
        self._domain = domain
        self._body = mail.text or mail.html or ""

    @cached_property
    def _hosts(self) -> set[str]:
        """The names in the sender's domain and in the mail's links."""
        hosts = (*self._domain.split(".")[:-1], *_HOST.findall(self._body[:_LINKS_WITHIN]))
        return {fold(host).replace("-", "") for host in hosts}

    def is_name_word(self, word: str) -> bool:
        return (word in self._names and not is_prose(word)) or word in wording.GIVEN_NAMES

    def parts(self, text: str) -> list[Part] | None:
        """What the line is made of, if it could be a line of a signature. `text` has its contacts marked."""
        text = unaccent(text)
        if "." in text:
            text = _DOTTED.sub(r"\1", text)
        if _DIGIT.search(text):
            text = mark_phones(_POSTCODE.sub("NY 10001", _REGISTER_NUMBER.sub("Reg 1", text)))
        if _FOREIGN_MARK.search(text):
            return None
        if " #" in text or " to " in text:
            text = _ASSISTANT_TO.sub(" of ", _BRANCH_NUMBER.sub("", text))
        text = _ON_BEHALF.sub("", _CALLE.sub("Calle ", text.replace("º", " ").replace("ª", " ")))
        pieces = [words for piece in _PIECES.split(text) if (words := _WORD.findall(piece))]
        if any(len(words) > _MAX_WORDS for words in pieces):
            return None
        parts: list[Part] = []
        for before, words, after in zip([[], *pieces], pieces, [*pieces[1:], []], strict=False):
            if before and len(words) == 1 and words[0].lower() in wording.LEGAL_FORMS:
                continue
            if not (found := self._piece(words) or self._half(before, words, after)):
                return None
            parts += found
        return parts

    def _half(self, before: list[str], words: list[str], after: list[str]) -> list[Part]:
        """A piece that its neighbour explains, as in "Acme, Inc.", "Chicago, IL" or "Calle Mayor, 12"."""
        if len(after) == 1 and (firm := self._firm(words + after)):
            return [firm]
        beside_address = any(self._is_address(other) for other in (before, after) if other)
        is_detail = (
            (before and (_is_contact(before + words) or self._is_street(before + words)))
            or (after and self._is_street(words + after))
            or self._is_town(before, words)
            or self._is_town(words, after)
            or (beside_address and len(words) <= 3 and self._is_street_part(words, before))
        )
        return [Part.DETAIL] if is_detail else []

    def _piece(self, words: list[str]) -> list[Part]:
        if _is_contact(words):
            return [Part.DETAIL]
        # A name or a company may be a link, or run on into its number.
        at = words.index(CONTACT) if CONTACT in words else len(words)
        words, contact = words[:at], words[at:]
        if not words or (contact and not _is_contact(contact)):
            return []
        name = self._name(words)
        if name is Part.NAME:  # The payee's may be that of a company.
            part: Part | None = Part.OWN_FIRM if words[-1].lower() in _FIRM_WORDS else name
        else:
            part = self._role(words) or (Part.DETAIL if self._is_address(words) else self._firm(words) or name)
        return [] if part is None else [part, Part.DETAIL] if contact else [part]

    def _is_proper(self, word: str) -> bool:
        """Could be part of a name, next to a word that we know."""
        name = word.lower()
        if self.is_name_word(name) or (len(word) == 1 and word.isupper()):
            return True
        return word[0].isupper() and not is_prose(name) and not any(map(str.isdigit, word))

    def _is_noun(self, word: str) -> bool:
        name = word.lower()
        return self._is_proper(word) and (self.is_name_word(name) or not name.endswith(_VERBAL_ENDINGS))

    def _is_signer(self, name: str) -> bool:
        """A known name, its pet form ("Sammy"), or what a private person is to the claim."""
        is_pet = name.endswith(("y", "ie")) and name.removesuffix("e")[:-2] in self._names
        return name in self._names or is_pet or name in wording.CAPACITIES

    def _name(self, words: list[str]) -> Part | None:
        names = [word.lower() for word in words]
        if not has_doubt(names) and (names in self._full_names or "".join(names) in self._initials):
            return Part.NAME
        if len(names) == 1 and self._is_signer(names[0]):
            return Part.NAME
        titled = names[0] in wording.HONORIFICS
        rest = [word for word in words[titled:] if word.lower() not in _BETWEEN_NAMES]
        spelled = [word.lower() for word in rest if len(word) > 1]
        unknown = [word for word in rest if len(word) > 1 and not self.is_name_word(word.lower())]
        if not spelled or not all(map(self._is_proper, rest)):
            return None
        if not unknown:
            return Part.GIVEN_NAME if self._names.isdisjoint(spelled) else Part.NAME
        if len(unknown) > 2 or not all(map(self._is_noun, unknown[1:])):
            return None
        if len(unknown) == 1 and any(name[:1] + name[-1:] == [spelled[0], spelled[-1]] for name in self._full_names):
            return Part.NAME  # With a middle name.
        # A word that we do not know is a surname: never first, and never after the whole of a known name.
        extends = len(spelled) > 2 and spelled[:2] in self._full_names
        return Part.STRANGER if (titled or self.is_name_word(spelled[0])) and not extends else None

    def _role(self, words: list[str]) -> Part | None:
        names = [word.lower() for word in words]
        if wording.CREDENTIALS.issuperset(names):
            return Part.ROLE
        heads = [index for index, name in enumerate(names) if name in wording.ROLES or name in wording.DEPARTMENTS]
        if not heads:
            is_field = wording.ROLE_WORDS.issuperset(names) and wording.CLAIM_ITEMS.isdisjoint(names)
            return Part.FIELD if is_field and not any(map(is_prose, names)) else None
        if has_doubt(names) or names[0] in wording.CONNECTORS or ("payable" in names and "accounts" not in names):
            return None
        if "at" in names[heads[0] : -1] and self._firm(words[names.index("at", heads[0]) + 1 :]):
            return self._role(words[: names.index("at", heads[0])])
        unknown = [
            index
            for index, name in enumerate(names)
            if name not in _TITLE_WORDS
            and not (index < heads[-1] and (name in wording.TRADES or self.is_name_word(name)))
        ]
        # "Head of Anything" is a title, but "Anything Attorney" and "Attorney for Anything" may be instructions.
        fits = (self._is_noun(words[at]) and not {"of", "de", "del"}.isdisjoint(names[heads[0] : at]) for at in unknown)
        return Part.ROLE if sum(not self.is_name_word(names[at]) for at in unknown) <= 1 and all(fits) else None

    def _firm(self, words: list[str]) -> Part | None:
        names = [word.lower() for word in words]
        if has_doubt(names) or (names[0] in wording.CONNECTORS and names[0] not in ("the", "la", "el", "los")):
            return None
        own = [word for word, name in zip(words, names, strict=True) if name not in _FIRM_WORDS]
        registered = names[-1] in wording.LEGAL_FORMS
        trades = len(words) > 1 and (registered or names[-1] in wording.TRADES or names[0] in wording.SPANISH_TRADES)
        if trades and own and all(word.lower() in self._names for word in own):
            return Part.OWN_FIRM
        bare = [name for name in names if name not in wording.LEGAL_FORMS and name not in wording.CONNECTORS]
        if not self._hosts.isdisjoint(
            "".join(spelling).lower() for spelling in (names, bare, own, bare[:-1] if trades else ())
        ):
            return Part.OWN_FIRM
        if names[-1] in wording.CLAIM_ITEMS and len(words) < 3:
            return None
        return Part.FIRM if trades and all(map(self._is_proper if registered else self._is_noun, own)) else None

    def _is_address(self, words: list[str]) -> bool:
        names = [word.lower() for word in words]
        places = [name for name in names if name not in wording.PLACE_PREFIXES]
        if not wording.PLACES.isdisjoint(places) and all(
            name in wording.PLACES or (name.isdigit() and len(name) == 5) for name in places
        ):
            return True
        if len(words) > 1 and words[-1].isdigit():
            town = words[:-2] if len(words[-1]) == 4 and words[-2].isdigit() else words[:-1]
            if town and len(words[len(town)]) in (4, 5) and self._is_town(town[:-1], town[-1:], coded=True):
                return True
        return self._is_street(words)

    def _is_street(self, words: list[str]) -> bool:
        return any(map(_is_number, words)) and bool(_STREET.fullmatch("".join(map(self._address_letter, words))))

    def _address_letter(self, word: str) -> str:
        if _is_number(word):
            return "n"
        for letter, known in _ADDRESS_WORDS:
            if word.lower() in known:
                return letter
        if len(word) <= 2 and word.isupper():
            return "d"
        return "p" if self._is_proper(word) or word in ("High", "First", "Bank", "New") else "?"

    def _is_street_part(self, words: list[str], before: list[str]) -> bool:
        """A town, with or without its postcode."""
        numbers = [word for word in words if word.isdigit()]
        names = [word for word in words if not word.isdigit()]
        return all(len(number) == 5 for number in numbers) and bool(names or before) and all(map(self._is_noun, names))

    def _is_town(self, words: list[str], state: list[str], *, coded: bool = False) -> bool:
        """Without a postcode, "OK" and "IN" are words before they are states."""
        name = state[0].lower() if len(state) == 1 else ""
        is_code = name in wording.STATE_CODES and state[0].isupper() and (coded or name not in wording.STATE_WORDS)
        is_state = (coded or bool(words)) and (is_code or name in wording.PLACES)
        return is_state and len(words) <= 3 and all(word == "New" or self._is_noun(word) for word in words)


def _is_number(word: str) -> bool:
    return word[0].isdigit() or word == "One"


def _is_contact(words: list[str]) -> bool:
    names = [word.lower() for word in words]
    registered = not wording.REGISTER_LABELS.isdisjoint(names)
    previous = ""
    for name in names:
        if name[0].isdigit() or name[1:2].isdigit():
            extension = previous in ("x", "ext", "extension") or name[0] == "x"
            if not (registered or extension or (previous in wording.CONTACT_LABELS and len(name) >= 7)):
                return False
        elif not (name == CONTACT or name in wording.CONTACT_LABELS or name in wording.REGISTER_LABELS) and not (
            registered and (name in ("no", "number") or name in wording.STATE_CODES) and name != names[-1]
        ):
            return False
        previous = name
    return names != ["x"]
