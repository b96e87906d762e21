"""HTML as the lines that its sender saw, with hidden and struck words kept apart."""

import re
from collections.abc import Mapping

from selectolax.lexbor import LexborHTMLParser, LexborNode

from mailsec.reading import limits
from mailsec.reading.doubt import has_condition
from mailsec.reading.lines import Line, line_of
from mailsec.reading.nesting import BLOCKS, PARAGRAPHS, check_shape
from mailsec.reading.styles import Look, Styles
from mailsec.reading.words import visible, word_set

_SKIPPED = word_set("head style script title meta link xml")
_QUOTE_CONTAINER = re.compile("gmail_quote|yahoo_quoted|protonmail_quote|moz-forward-container|zmail_extra")

_EMOJI = re.compile(r"[^\w\x00-\xff]{1,8}")
_SPACES = re.compile(r"[ \t\n\r\f]+")
_NOT_SHOWN_BY_OUTLOOK = re.compile(r"<(xml|style)\b.*?(?:</\1>|\Z)|<[^>]*+>?|&\w++;|\[if[^\]]*+\]>?", re.DOTALL | re.I)


def html_lines(html: str) -> list[Line]:
    """Raises `LimitError`."""
    check_shape(html)
    document = LexborHTMLParser(html)
    styles = Styles(html, [node.text() for node in document.tags("style")])
    writer = _Writer(styles)
    writer.hidden.append(styles.generated)
    if document.root is not None:
        writer.walk(document.root)
    return writer.lines


def _is_quote(tag: str, attributes: Mapping[str, str | None]) -> bool:
    if attributes.get("type") == "cite":
        return True
    # Gmail's indent button makes a borderless blockquote out of the sender's own words.
    return tag == "blockquote" and (
        "border:none" not in (style := (attributes.get("style") or "").replace(" ", "")) or "border-left:" in style
    )


class _Writer:
    def __init__(self, styles: Styles) -> None:
        self.styles = styles
        self.lines: list[Line] = []
        self.shown: list[str] = []
        self.hidden: list[str] = []
        self.struck: list[str] = []
        self.look = Look()
        self.depth = 0
        self.preformatted = False

    def walk(self, root: LexborNode) -> None:
        # A stack, because mail nests deeper than Python recurses.
        stack: list[tuple[LexborNode, Look, int, bool, int, bool]] = []
        node: LexborNode | None = root
        while node is not None or stack:
            if node is None:
                parent, look, depth, preformatted, gap, container = stack.pop()
                if gap:
                    self._break(gap)
                if container and not depth:
                    self.lines.append(Line("", ends_quote=True))
                self.look, self.depth, self.preformatted = look, depth, preformatted
                node = parent.next if stack else None
                continue
            tag = node.tag or ""
            if tag == "-text":
                # Mostly the line break between two tags, which adds nothing at the start of a line.
                if (text := node.text_content or "") != "\n" or self.shown or self.preformatted:
                    self._write(text)
            elif tag == "br":
                self._end_line()
            elif tag == "-comment":
                self._conditional_comment(node.comment_content or "")
            elif tag not in _SKIPPED:
                look, depth, preformatted = self.look, self.depth, self.preformatted
                gap, container = self._enter(node, tag)
                stack.append((node, look, depth, preformatted, gap, container))
                node = node.first_child
                continue
            node = node.next
        self._break(1)

    def _enter(self, node: LexborNode, tag: str) -> tuple[int, bool]:
        """Returns the break that ends the element, and whether it is a client's container for the quote."""
        attributes = node.attributes
        classes = attributes.get("class") or ""
        # Outlook writes each line as a paragraph with no margin.
        gap = 0 if tag not in BLOCKS else 2 if tag in PARAGRAPHS and "Mso" not in classes else 1
        if gap:
            self._break(gap)
        self.look = self.styles.look(self.look, tag, attributes)
        if tag == "input" and attributes.get("type") != "hidden":
            self.hidden.append(attributes.get("value") or "a form field")
        elif tag == "img":
            self._picture(attributes.get("alt") or "")
        elif tag == "template":
            self.hidden.append(_NOT_SHOWN_BY_OUTLOOK.sub(" ", node.html or ""))
        self.depth += bool(gap) and _is_quote(tag, attributes)
        self.preformatted = self.preformatted or tag == "pre" or ": pre" in (attributes.get("style") or "")
        return gap, bool(gap and classes and _QUOTE_CONTAINER.search(classes))

    def _picture(self, alt: str) -> None:
        if _EMOJI.fullmatch(alt):
            self._write(alt)  # Some clients send each emoji as a picture.
        elif has_condition(alt):
            self.hidden.append(alt)

    def _conditional_comment(self, comment: str) -> None:
        """Outlook shows what is in these, and other clients do not."""
        if comment.startswith("[if"):
            self.hidden.append(_NOT_SHOWN_BY_OUTLOOK.sub(" ", comment))

    def _write(self, text: str) -> None:
        if (self.look.hidden or self.look.struck) and not text.isspace():
            (self.hidden if self.look.hidden else self.struck).append(text)
        elif self.preformatted:
            limits.LINES.check(len(self.lines) + text.count("\n"))
            *whole, rest = text.split("\n")
            for line in whole:
                self.shown.append(line)
                self._end_line()
            self.shown.append(rest)
        elif self.shown or not text.isspace() or "\xa0" in text:
            self.shown.append(text)

    def _break(self, gap: int) -> None:
        if gap and (self.shown or self.hidden or self.struck):
            self._end_line()
        if gap == 2 and self.lines and self.lines[-1].text:
            self.lines.append(Line("", self.depth))

    def _end_line(self) -> None:
        text = visible("".join(self.shown)).strip()
        if "  " in text or not text.isprintable():
            text = _SPACES.sub(" ", text)
        line = line_of(text, self.depth)
        if self.hidden or self.struck:
            line.hidden, line.struck = visible("".join(self.hidden)).strip(), "".join(self.struck).strip()
            self.hidden, self.struck = [], []
        self.lines.append(line)
        self.shown = []
