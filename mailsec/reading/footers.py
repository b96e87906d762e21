"""Recognising banners, legal footers and fraud warnings, one sentence at a time.

A sentence passes if it says one of the things that such footers say, in the words that they use. The words for paying,
approving and "I" are not among them, so a condition can hide neither beside a footer nor inside one.
"""

import re
from functools import lru_cache

from mailsec.reading.doubt import is_prose
from mailsec.reading.signatures import CONTACT, mark_phones
from mailsec.reading.wording import footers as wording
from mailsec.reading.words import any_of, unaccent, words_of

_MAX_SENTENCE = 1_200
_WORDS_PER_UNKNOWN = 10
_SHORTEST_WITH_SUBJECT = 4  # Words. "Roof only" is a remark, and "Acme may monitor all email" is a footer.
_WORD = re.compile(r"[^\W_]++(?:'[^\W_]++)*+")
_FOREIGN_MARK = re.compile(rf"[^\w\s{CONTACT}.,;:!()\[\]<>/&'\"“”*#=|©®§–—🌳🌲🌱♻⚠-]")
_HEADINGS = re.compile(wording.HEADINGS)
_WRONG_READER = any_of(wording.WRONG_READER)
_STANDARD = any_of((*wording.LEGAL, *wording.EXTERNAL))
_EXTERNAL = any_of(wording.EXTERNAL)
_RETRACTING = any_of(wording.RETRACTING)
_NEGATION = re.compile(r"\b(?:no|not|cannot|nothing|neither)\b")
_USUAL_NEGATION = re.compile(rf"\b(?:{'|'.join(wording.USUAL_NEGATIONS)})\b")
_SECRECY = re.compile(wording.SECRECY)
_USUAL_RIDER = any_of(wording.USUAL_RIDERS)
_PRINTING = re.compile(wording.PRINTING)
_IDIOMS = re.compile(wording.IDIOMS, re.IGNORECASE)
_FRAUD_TOPIC = re.compile(wording.FRAUD_TOPIC)
_FRAUD_DENIAL = any_of(wording.FRAUD_DENIALS)
_FRAUD_SUPPOSITION = any_of(wording.FRAUD_SUPPOSITIONS)
_FRAUD_ADVICE = any_of(wording.FRAUD_ADVICE)
_FRAUD_NEWS = re.compile(wording.FRAUD_NEWS, re.IGNORECASE)
_FRAUD_VOCABULARY = wording.VOCABULARY | wording.FRAUD_VOCABULARY
_COPYRIGHT = re.compile(
    r"(?:Copyright (?:© ?|\(c\) )?|© ?)\d{4},? ((?:[A-Z&][\w&.,'-]*+\s){1,6})All [Rr]ights [Rr]eserved\.?"
)
_CLAUSE = re.compile(r"[,;:(–—]|\s-+\s")
_TURN = re.compile(r"\b(?:but|however|only|unless|not|no)\b", re.IGNORECASE)
_DANGLING = frozenset({"no", "not", "but", "if", "unless", "however", "si"})
_REGISTERED = re.compile(r"\b(?:registered|regulated|copyright|reserved|act|ley|reglamento)\b")
_MAIL_TOPIC = re.compile(wording.MAIL_TOPIC)
_LEGAL_TOPIC = re.compile(wording.LEGAL_TOPIC)
_WRITER_OR_CLAIM = re.compile(wording.WRITER_OR_CLAIM)
_USUAL_SHARE = 0.7  # Of a sentence's words.


@lru_cache(maxsize=64)
def _known_texts(texts: tuple[str, ...], patterns: tuple[str, ...]) -> re.Pattern[str]:
    spelled = (r"[\W_]{1,12}?".join(_WORD.findall(text.replace("'", " "))) for text in sorted(texts, key=len)[::-1])
    known = "|".join((*filter(None, spelled), *patterns))
    link = r"(?:\s{0,3}[<(]?https?://[^\s<>\[\])]++[>)]?)?"
    return re.compile(
        rf"^(?:[ \t\[*|]{{0,9}}+(?:{known})(?!\w){link}[ \t.!\]*|]{{0,9}}+)++", re.IGNORECASE | re.MULTILINE
    )


def remove_banners(text: str, banners: tuple[str, ...]) -> str:
    """Without Microsoft's banners and the given ones, wherever they start a line and however they are wrapped."""
    return _known_texts((*wording.BANNERS, *banners), wording.MICROSOFT_BANNERS).sub("", text)


def remove_footers(text: str, footers: tuple[str, ...]) -> str:
    return _known_texts(footers, ()).sub("", text) if any(map(words_of, footers)) else text


def remove_copyright(text: str) -> str:
    """Alone, "All rights reserved" is what a lawyer adds to a yes. After a copyright line it is not."""
    return _COPYRIGHT.sub(_drop_copyright, text) if "eserved" in text else text


def _drop_copyright(match: re.Match[str]) -> str:
    return match[0] if any(map(is_prose, words_of(match[1]))) else ""


def warns_of_fraud(text: str) -> bool:
    return bool(_FRAUD_TOPIC.search(text.lower()))


def is_footer(sentence: str, *, fraud_warning: bool) -> bool:
    """`sentence` has its contacts marked. `fraud_warning` says that the text around it is about fraud."""
    if len(sentence) > _MAX_SENTENCE:
        return False
    sentence = _IDIOMS.sub("", mark_phones(unaccent(sentence)))
    words = _WORD.findall(sentence)
    names = [word.lower() for word in words]
    if not words or _FOREIGN_MARK.search(sentence) or names[-1] in _DANGLING:
        return False
    text = " ".join(names)
    if " or not " in text:
        return False
    if _PRINTING.fullmatch(text):
        return True
    if wording.HEADING_WORDS.issuperset(names):
        return bool(_HEADINGS.search(text))
    standard = _WRONG_READER.search(text) or (_STANDARD.search(text) and not _takes_back(sentence, text))
    denies = standard and _NEGATION.search(_USUAL_NEGATION.sub("", text))
    if (
        standard
        and not denies
        and _is_worded_from(sentence, wording.VOCABULARY, numbers=bool(_REGISTERED.search(text)))
    ):
        return True
    return _is_fraud_warning(sentence, text, fraud_warning=fraud_warning)


def resembles_footer(sentence: str) -> bool:
    """Looser than `is_footer`, and so never a reason to pay."""
    if len(sentence) > _MAX_SENTENCE or "?" in sentence:
        return False
    words = words_of(sentence)
    text = " ".join(words)
    if len(words) < 7 or _WRITER_OR_CLAIM.search(text) or not (_MAIL_TOPIC.search(text) and _LEGAL_TOPIC.search(text)):
        return False
    if _RETRACTING.search(text) and not (words[0] in ("if", "should", "si") or _WRONG_READER.search(text)):
        return False
    return sum(word in wording.VOCABULARY for word in words) >= _USUAL_SHARE * len(words)


def _takes_back(sentence: str, text: str) -> bool:
    if _RETRACTING.search(text):
        return True
    if (secrecy := _SECRECY.match(text)) and not _USUAL_RIDER.search(text[secrecy.end() :]):
        return True
    # A last clause such as ", but only with attorney consent" has to be a footer in its own right.
    _, *clauses = _CLAUSE.split(sentence)
    last = " ".join(words_of(clauses[-1])) if clauses else ""
    return bool(_TURN.match(last)) and not _STANDARD.search(last) and not _EXTERNAL.search(text)


def _is_fraud_warning(sentence: str, text: str, *, fraud_warning: bool) -> bool:
    if _FRAUD_SUPPOSITION.search(text):
        # What a forged mail would say is reported here, not said.
        sentence = _FRAUD_NEWS.sub("", sentence)
    elif _FRAUD_NEWS.search(text) or not (_FRAUD_DENIAL.search(text) or (fraud_warning and _FRAUD_ADVICE.search(text))):
        return False
    return _is_worded_from(sentence, _FRAUD_VOCABULARY, numbers=False)


def _is_worded_from(sentence: str, vocabulary: frozenset[str], *, numbers: bool) -> bool:
    """Clause by clause, so that a long footer buys no room for a remark typed into it or at either end."""
    return all(_is_clause(_WORD.findall(clause), vocabulary, numbers=numbers) for clause in _CLAUSE.split(sentence))


def _is_clause(words: list[str], vocabulary: frozenset[str], *, numbers: bool) -> bool:
    """Names are free, and a long clause may hold an unknown word or two, if they are not those of a person."""
    spare = len(words) // _WORDS_PER_UNKNOWN
    has_names = any(map(str.islower, words))  # In Title Case a capital says nothing.
    name_may_follow = has_names and len(words) > _SHORTEST_WITH_SUBJECT
    for index, word in enumerate(words):
        name = word.lower()
        if name in vocabulary or (len(word) == 1 and word.isupper() and word != "I"):
            name_may_follow = has_names and name in wording.BEFORE_NAMES
            continue
        if any(map(str.isdigit, word)):
            if not numbers:
                return False
        elif is_prose(name) and not (numbers and word == "High"):
            return False
        elif word[0].isupper() and (numbers or (name_may_follow and (not word.isupper() or len(word) < 5))):
            continue
        elif spare and index < len(words) - 1:
            spare -= 1
        else:
            return False
    return True
