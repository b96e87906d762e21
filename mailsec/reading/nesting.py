"""Refusing HTML that would stall the parser, which cannot be interrupted.

Tree building is quadratic in nesting and attributes, and copies open formatting tags into every new block. So the tags
are followed here first, closing only what the parser surely closes.
"""

import re

from mailsec.reading import limits
from mailsec.reading.words import word_set

PARAGRAPHS = word_set("p h1 h2 h3 h4 h5 h6 blockquote table ul ol hr pre")
BLOCKS = PARAGRAPHS | word_set(
    "div li dl dt dd tr td th section article header footer address center form fieldset figure main aside nav caption"
)

_FORMATTING = word_set("a b big code em font i nobr s small strike strong tt u")
_VOID = word_set("area base br col embed hr img input link meta param source track wbr html head body")
_TABLE_PARTS = word_set("table tbody thead tfoot tr td th caption colgroup")
_TABLE = frozenset({"table"})
_SCOPES = word_set("table td th caption object marquee applet button")
_SPECIAL = BLOCKS | _SCOPES | word_set("details dir figcaption hgroup listing menu search summary")
_IMPLIED_ENDS = frozenset({"p", "li", "td", "th", "tr", "h1"})
_HEADINGS = word_set("h2 h3 h4 h5 h6")
_NODE_BYTES = 200

# After these the parser follows other rules, so the nesting is unknown and only the number of tags bounds it.
_IRREGULAR = re.compile(
    r"<(?:script|svg|math|select|template|textarea|xmp|iframe|noembed|noframes|noscript|plaintext|frameset|form)[\s/>]",
    re.IGNORECASE | re.ASCII,
)
_ATTRIBUTES = r"""(?:[\s/]++|[^\s/>][^\s/>=]*+(?:\s*+=\s*+(?:"[^"]*+"?|'[^']*+'?|[^\s>]*+))?+)"""
_ATTRIBUTE = re.compile(rf"[\s/]*+{_ATTRIBUTES}", re.ASCII)
_TAG = re.compile(
    r"<!--(?:-?>|.*?(?:--!?>|\Z))|<(?:[!?]|/(?![a-z]))[^>]*+"
    rf"|<(?P<closing>/?)(?P<name>[a-z][^\s/>]*+)(?P<attributes>{_ATTRIBUTES}*+)",
    re.DOTALL | re.IGNORECASE | re.ASCII,
)
_TEXT_ENDS = {name: re.compile(rf"</{name}[\s/>]|\Z", re.IGNORECASE | re.ASCII) for name in ("style", "title")}


def check_shape(html: str) -> None:
    """Raises `LimitError`."""
    tags = html.count("<")
    limits.TAGS.check(tags)
    if tags <= limits.TAG_NESTING.most and len(html) < 50_000:
        return
    if _IRREGULAR.search(html):
        limits.IRREGULAR_TAGS.check(tags)
    html = html.replace("\v", "_")  # White space to `re`, but not to HTML.
    elements = _Elements()
    position = 0
    while match := _TAG.search(html, position):
        position = match.end()
        if match["name"] is None:
            continue
        name, attributes = match["name"].lower(), match["attributes"]
        name = "h1" if name in _HEADINGS else name  # The end of any heading ends any other.
        if len(attributes) > limits.ATTRIBUTES.most:
            limits.ATTRIBUTES.check(sum(1 for _ in _ATTRIBUTE.finditer(attributes)))
        if match["closing"]:
            elements.close(name)
        elif name in _TEXT_ENDS and (end := _TEXT_ENDS[name].search(html, position)):
            position = end.start()
        elif name not in _VOID:
            elements.open(name, len(attributes))
    limits.REOPENED_BYTES.check(elements.reopened)


class _Elements:
    def __init__(self) -> None:
        self.reopened = 0
        self._opened: list[tuple[str, int]] = []  # Each with the bytes that a copy takes, if it is formatting.
        self._carried = 0
        self._tables = 0

    def open(self, name: str, attribute_bytes: int) -> None:
        self.reopened += self._carried if name in _SPECIAL else 0
        if name in _IMPLIED_ENDS:
            self.close(name)
        self._tables += name == "table"
        self._opened.append((name, _NODE_BYTES + attribute_bytes if name in _FORMATTING else 0))
        self._carried += self._opened[-1][1]
        limits.TAG_NESTING.check(len(self._opened))

    def close(self, name: str) -> None:
        opened = self._opened
        self.reopened += self._carried if name in _SPECIAL else 0
        if name in _TABLE_PARTS and not self._tables:
            return
        barriers = _TABLE if name in _TABLE_PARTS else _SCOPES if name in BLOCKS else _SPECIAL
        for index in range(len(opened) - 1, max(len(opened) - 9, -1), -1):
            inner = opened[index][0]
            if inner == name:
                ended = opened[index:]
                # Formatting outlives the block that it was opened in, unless that is a table's cell.
                in_cell = name in _TABLE_PARTS and any(tag in ("td", "th") for tag, _ in ended[:3])
                kept = [] if in_cell else [element for element in ended[1:] if element[1]]
                opened[index:] = kept
                self._carried -= sum(weight for _, weight in ended) - sum(weight for _, weight in kept)
                self._tables -= name == "table"
                return
            # Another block has already ended a paragraph, and shields a list item.
            shields = name in ("p", "li") and inner in _SPECIAL and (name == "p" or inner not in ("p", "div"))
            if inner in barriers or shields:
                return
