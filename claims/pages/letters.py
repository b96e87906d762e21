"""Mail as a document that is safe to put in a frame: nothing in it runs, loads, hides or can be followed. Pure."""

import re
from html import escape
from html.parser import HTMLParser
from urllib.parse import parse_qs, unquote, urlsplit

import nh3

from mailsec.masking import mask_pieces, mask_text
from mailsec.reading.limits import LimitError
from mailsec.reading.markup import html_lines
from mailsec.reading.types import Mail

MAX_SHOWN = 500_000

_TAGS = {
    *("p", "div", "span", "br", "hr", "pre", "blockquote", "a", "img", "h1", "h2", "h3", "h4", "h5", "h6"),
    *("b", "strong", "i", "em", "u", "s", "strike", "del", "ins", "sub", "sup", "code", "ul", "ol", "li"),
    *("dl", "dt", "dd", "table", "caption", "thead", "tbody", "tfoot", "tr", "th", "td"),
}
# Colour, size and position are dropped, so any text that the sender hid with them becomes visible.
_THEIR_STYLES = {"font-weight", "font-style", "text-decoration", "text-decoration-line", "text-align"}
_OUR_STYLES = _THEIR_STYLES | {
    *("color", "background", "border", "border-top", "border-radius", "display", "font-family", "font-size"),
    *("line-height", "margin", "max-width", "padding", "padding-top", "padding-bottom", "border-bottom"),
    *("vertical-align", "white-space"),
}
_OPAQUE = re.compile(r"[A-Za-z0-9_=+%-]{32,}")
_PAGE = """<!doctype html><html lang="en"><head><meta charset="utf-8"><title>Mail</title><style>
body{margin:16px;background:#fff;color:#18212b;font:15px/1.5 'Segoe UI',Arial,sans-serif;overflow-wrap:anywhere}
pre{font:inherit;white-space:pre-wrap}blockquote{margin:8px 0;padding-left:12px;border-left:2px solid #ccd3da}
small{padding:0 4px;border-radius:4px;background:#f1f3f5;color:#414b57;font:12px/1.5 monospace}
</style></head><body>%s</body></html>"""


def our_letter(html: str) -> str:
    """As the party sees it, with its buttons doing nothing."""
    return _PAGE % _clean(html, _OUR_STYLES, {"img": {"src", "alt", "width", "height"}}, schemes={"data"})


def their_letter(mail: Mail) -> str:
    if mail.html and _is_within_limits(mail.html):
        rewriter = _Rewriter()
        rewriter.feed(_clean(mail.html, _THEIR_STYLES, {"a": {"href"}, "img": {"alt"}}))
        return _PAGE % rewriter.finished()
    text = mail.text or ""
    body = f"<pre>{escape(mask_text(text[:MAX_SHOWN]))}</pre>"
    if mail.html or len(text) > MAX_SHOWN:
        body = f"<p><small>This mail is too large to show in full. The original can be downloaded.</small></p>{body}"
    return _PAGE % (body if text.strip() or mail.html else "<p><small>This mail has no text to show.</small></p>")


def link_target(href: str) -> str:
    """Where a link really leads, without the parts in which a token could hide."""
    try:
        url = urlsplit(href.strip())
        while (url.hostname or "").endswith(".safelinks.protection.outlook.com") and "url" in parse_qs(url.query):
            url = urlsplit(parse_qs(url.query)["url"][0])
        host = url.netloc.rpartition("@")[2].encode("idna").decode()
    except ValueError:
        return "a broken address"
    path = _OPAQUE.sub("…", mask_text(unquote(url.path)))[:200]
    return f"{url.scheme}://{host}{path}{'?…' if url.query else ''}" if host else f"{url.scheme}:{path}".lstrip(":")


def _is_within_limits(html: str) -> bool:
    """Parsing hostile HTML can take minutes, so the mail reader's limits on its shape are checked first."""
    if len(html) > MAX_SHOWN:
        return False
    try:
        html_lines(html)
    except LimitError:
        return False
    return True


def _clean(html: str, styles: set[str], attributes: dict[str, set[str]], schemes: set[str] | None = None) -> str:
    return nh3.clean(
        html,
        tags=_TAGS,
        clean_content_tags={"script", "style", "title"},
        attributes={"*": {"style"}, **attributes},
        filter_style_properties=styles,
        link_rel=None,
        url_schemes=schemes,
    )


class _Rewriter(HTMLParser):
    """Turns the links and images of sanitised HTML into words, and masks tokens across its tags."""

    def __init__(self) -> None:
        super().__init__()
        self.markup: list[str] = [""]  # What comes before each piece of text, and after the last.
        self.texts: list[str] = []
        self.targets: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        values = {name: value or "" for name, value in attrs}
        if tag == "img":
            self._aside(f"image not loaded: {values['alt'][:200]}" if values.get("alt") else "image not loaded")
            return
        if tag == "a":
            self.targets.append(values.get("href", ""))
        # Only plain keywords: anything else in a style could name a file to load, or spell out a token.
        style = values.get("style", "")
        plain = re.fullmatch(r"(?:[a-z-]+: ?[a-z0-9 -]{1,24}(?:;|$) ?)+", style, re.IGNORECASE)
        self.markup[-1] += f'<{tag} style="{style}">' if plain else f"<{tag}>"

    def handle_endtag(self, tag: str) -> None:
        self.markup[-1] += f"</{tag}>"
        if tag == "a" and self.targets and (href := self.targets.pop()):
            self._aside(f"link to {link_target(href)}")

    def handle_data(self, data: str) -> None:
        self.texts.append(data)
        self.markup.append("")

    def finished(self) -> str:
        self.close()
        texts = [*mask_pieces(self.texts), ""]
        return "".join(markup + escape(text) for markup, text in zip(self.markup, texts, strict=True))

    def _aside(self, words: str) -> None:
        self.markup[-1] += f" <small>{escape(mask_text(words))}</small>"
