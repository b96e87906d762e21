"""What mail programs write in place of our links and our logo when they quote a letter as text."""

import re
from collections.abc import Sequence
from html import unescape

from mailsec.reading.doubt import is_prose, link_speaks
from mailsec.reading.lines import Line
from mailsec.reading.words import words_of


def _wrapped(*texts: str) -> str:
    return "|".join("\n?".join(map(re.escape, text)) for text in texts)


# With no brackets round it, a link that was wrapped is known only by how it ends.
_PAGE_END = r"\.(?:\n?[a-z2-7]){26}\n?/(?!\n?_)"
_SCANNER_END = _wrapped("reserved=0", "&e=")  # Safe Links, and version 2 of Proofpoint's URL Defense.
_PROOFPOINT_3 = r"https://urldefense\.\w{2,3}/\n?v3/\n?__https?:\n?//(?:[^ :<>$]|:\d){1,3000}+\$"
_PICTURE = r"(?:logo|image\d{0,3})\.(?:png|jpe?g)"
_LINK = re.compile(
    "|".join(
        (
            rf"mailto:[^ :]{{1,3000}}?(?:{_wrapped('body=APPROVE', 'body=DECLINE')})",
            # Thunderbird wraps after punctuation, which leaves a space there once the lines are joined.
            r"<\n?(?:https?|mailto|tel):(?:[^ <>]|(?<=[-/?&=.%_!;]) ){0,3000}+>",
            r"<[^ <>@]*+@[^ <>]*+>",
            _PROOFPOINT_3,
            rf"https?://(?:[^ :<>]|:\d){{1,3000}}?(?:{_PAGE_END}|{_SCANNER_END})",
            r"(?:https?://|mailto:)[^\s<>]++",
            r"\[\d\d?\]",
            r"\[[a-z0-9-]{1,63}+(?:\.[a-z0-9-]{1,63}+){1,8}\]",  # Proofpoint shows a link's host after its label.
            rf"\[(?:cid:|data:image/)[^ \[\]]++\]|\[image(?::\s?(?:{_PICTURE})?)?\]|<{_PICTURE}>",
            r"\[(?:Inline image|Image removed by sender\.|Imagen quitada por el remitente\.)\]",
        )
    )
)
_ENTITY = re.compile(r"&#?\w{2,8};")
_WORD_ALONE = re.compile(r"\s([^\W\d_]++)[.,!?]*+(?=\s)")
_LIST_HEADING = re.compile(r"(?:Links|References):?|-{3,}")
_FOOTNOTE = re.compile(r"\[\d\d?\](?: \S++)?|\d\d?\. https?://\S++")


def without_links(text: str, ours: Sequence[str] = ()) -> str:
    """Keeps the number of lines, and any link that says something. `ours` are addresses that we wrote ourselves."""
    if "&" in text:
        text = _ENTITY.sub(lambda entity: unescape(entity[0]).replace("\n", " "), text)
    if "<" not in text and ":" not in text and "[" not in text:
        return text
    return _LINK.sub(lambda link: link[0] if _speaks(link[0], ours) else "\n" * link[0].count("\n"), text)


def unwrap_addresses(text: str, addresses: Sequence[str]) -> str:
    """Makes each of these whole again, wherever it was wrapped. Keeps the number of lines."""
    for address in addresses:
        pattern = r"\s?".join(map(re.escape, address))
        text = re.sub(pattern, lambda found: "".join(found[0].split()) + "\n" * found[0].count("\n"), text)
    return text


def link_list_end(lines: list[Line], start: int, ours: Sequence[str]) -> int:
    """Roundcube and text browsers list a mail's links below it. The line after such a list, or `start` if none."""
    following = lines[start : start + 40]
    left = without_links("\n".join(line.text for line in following), ours).split("\n")
    end, listing = start, False
    for index, (line, rest) in enumerate(zip(following, left, strict=True), start + 1):
        listing = listing or bool(_FOOTNOTE.fullmatch(line.text.strip()))
        if line.hidden or line.struck:
            break
        if listing and not re.sub(r"^\s*\d\d?\.", "", rest).strip():
            end = index
        elif listing or (line.text and not _LIST_HEADING.fullmatch(line.text.strip())):
            break
    return end


def _speaks(link: str, ours: Sequence[str]) -> bool:
    if any(is_prose(word) for alone in _WORD_ALONE.findall(link) for word in words_of(alone)):
        return True
    if not link.startswith(("http", "[")) or link.startswith(("[cid:", "[data:")):
        return False
    link = "".join(link.split()).partition("__;")[0]  # Proofpoint's own part is random letters.
    for address in ours:
        link = link.replace(address, "")
    return link_speaks(link)
