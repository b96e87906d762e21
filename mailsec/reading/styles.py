"""Whether text can be seen, by its tags, inline styles and style sheets.

This is not a browser. Where the cascade is in doubt the text counts as hidden, which only costs a review.
"""

import colorsys
import re
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from mailsec.reading import limits

_Colour = tuple[float, float, float, float]
_Attributes = Mapping[str, str | None]

_WHITE: _Colour = (255, 255, 255, 1)
_SMALLEST_FONT = 4.0  # Pixels.
_FAINTEST = 40  # The least difference from the background, out of 255 in any one channel.
_MAX_COLOURS = 4
_USUAL_STYLE = 500  # Characters.
_USUAL_RULES = 4
_NAMED_COLOURS = {
    name: code
    for code, names in {
        "#ffffff": "white window canvas snow ivory ghostwhite floralwhite azure mintcream seashell aliceblue honeydew",
        "#f5f5f0": "whitesmoke linen oldlace beige lavenderblush cornsilk lightyellow lightcyan lavender gainsboro",
        "#000000": "black windowtext canvastext",
        "#00000000": "transparent",
        "#808080": "gray grey",
        "#c0c0c0": "silver",
        "#ff0000": "red",
        "#800000": "maroon darkred",
        "#008000": "green darkgreen",
        "#00ff00": "lime",
        "#0000ff": "blue",
        "#000080": "navy darkblue",
        "#ffff00": "yellow",
        "#ffa500": "orange",
        "#800080": "purple",
        "#008080": "teal",
    }.items()
    for name in names.split()
}
_PIXELS = {"": 1.0, "px": 1.0, "pt": 4 / 3, "pc": 16.0, "in": 96.0, "cm": 37.8, "mm": 3.78, "rem": 16.0, "vw": 6.0}
_RELATIVE = {"em": 1.0, "%": 0.01, "ex": 0.5, "ch": 0.5}
_UNSHOWN_TAGS = frozenset({"template", "noscript", "datalist", "dialog", "details", "select", "textarea", "iframe"}) | {
    *("noembed", "noframes", "object", "video", "audio", "canvas", "svg", "rp")
}
_STRUCK_TAGS = frozenset({"s", "strike", "del"})
# All that `_presentation` looks at.
_PRESENTING_TAGS, _PRESENTING = _UNSHOWN_TAGS | _STRUCK_TAGS, frozenset({"hidden", "text", "color", "bgcolor"})

_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)", re.DOTALL)
_ESCAPE = re.compile(r"\\(?:([0-9a-f]{1,6})\s?|(.))")
_LENGTH = re.compile(r"(?<![\w.#])([+-]?(?:\d{1,9}(?:\.\d{0,9})?|\.\d{1,9})(?:e[+-]?\d{1,2})?)([a-z%]*+)")
_COLOUR = re.compile(r"#[0-9a-f]{3,8}\b|(?:rgb|hsl)a?\([^()]{0,80}+\)|[a-z]++")
_VARIABLE = re.compile(r"var\(\s*+(--[\w-]++)[^()]*+\)")
_DEFINITION = re.compile(r"(?<![\w-])(--[\w-]++)\s*+:([^;}\"']{0,100}+)")
_SELECTOR_NAME = re.compile(r"[.#\[]?[\w-]++")
_SELECTOR_NOISE = re.compile(r"\([^()]*+\)|::?[\w-]++|[~|^$*]?=[^\[\]=]*+\]")
_CLASS_OR_ID = re.compile(r"\b(?:class|id)\s*+=\s*+(\"[^\"]*+\"|'[^']*+'|[^\s>]++)", re.IGNORECASE)


class Look(NamedTuple):
    """What an element hands down to its text."""

    gone: bool = False
    struck: bool = False
    size: float = 16.0
    colours: tuple[_Colour, ...] = ((0, 0, 0, 1),)
    backgrounds: tuple[_Colour, ...] = (_WHITE,)
    hidden: bool = False


class _Style(NamedTuple):
    gone: bool = False
    struck: bool = False
    size: tuple[float, str] | None = None
    colour: _Colour | None = None
    background: _Colour | None = None
    important: bool = False


_PLAIN = _Style()


class _Rule(NamedTuple):
    names: frozenset[str]  # Of the selector's last step: "p", ".note", "#top", "[hidden".
    style: _Style
    certain: bool  # The selector asks for nothing more.


class Styles:
    def __init__(self, html: str, sheets: list[str]) -> None:
        self.generated = ""  # Words that a sheet adds to the page with `content`.
        self._html = html
        self._rules: dict[str, list[_Rule]] = defaultdict(list)
        self._parsed: dict[str, _Style] = {}
        self._looks: dict[tuple[object, ...], Look] = {}
        self._used_names: set[str] | None = None
        self._variables = dict(_DEFINITION.findall(html.lower())) if "var(" in html.lower() else {}
        for sheet in sheets:
            self._add_sheet(_unescape(sheet).replace("<!--", "").replace("-->", ""))
        limits.STYLE_WORK.check(sum(map(len, self._rules.values())) * html.count("<"))

    def look(self, parent: Look, tag: str, attributes: _Attributes) -> Look:
        if not (self._rules or self._variables or tag in _PRESENTING_TAGS) and _PRESENTING.isdisjoint(attributes):
            if not (style := attributes.get("style")):
                return parent
            if len(style) <= _USUAL_STYLE:
                return _inline_look(parent, style)
        key = (parent, tag, *attributes.items())
        if (look := self._looks.get(key)) is None:
            look = self._looks[key] = self._look(parent, tag, attributes)
        return look

    def _look(self, parent: Look, tag: str, attributes: _Attributes) -> Look:
        rules = self._matching(tag, attributes) if self._rules else []
        inline = self._style(attributes.get("style") or "")
        own = _presentation(tag, attributes)
        if not rules and inline == _PLAIN and own is _PLAIN:
            return parent
        usual = len(rules) <= _USUAL_RULES and sum(len(name) for rule in rules for name in rule.names) <= _USUAL_STYLE
        combine = _usual_combine if usual else _combine
        return combine(parent, own, inline, tuple(rules))

    def _matching(self, tag: str, attributes: _Attributes) -> list[_Rule]:
        names = {"*", tag, f"#{(attributes.get('id') or '').lower()}", *(f"[{name}" for name in attributes)}
        names.update(f".{name}" for name in (attributes.get("class") or "").lower().split())
        return [rule for name in names for rule in self._rules.get(name, ()) if rule.names <= names]

    def _style(self, declarations: str) -> _Style:
        if declarations not in self._parsed:
            text = _unescape(declarations)
            if self._variables:
                text = _VARIABLE.sub(lambda match: self._variables.get(match[1], match[0]), text)
            read = _usual_declarations_read if len(text) <= _USUAL_STYLE else _read_declarations
            self._parsed[declarations] = read(text)
        return self._parsed[declarations]

    def _add_sheet(self, sheet: str) -> None:
        dark_mode = False
        for block in sheet.split("}"):
            head, brace, declarations = block.rpartition("{")
            at_rule, _, selectors = head.rpartition("{")
            dark_mode = bool(brace) and (dark_mode or ("prefers-color-scheme" in at_rule and "dark" in at_rule))
            selectors = selectors.rpartition(";")[2].strip()
            if not brace or selectors.startswith("@"):
                continue
            if generated := re.search(r"(?<![\w-])content\s*+:\s*+(?:[\"']([^\"']*+)|(attr\())", declarations):
                self.generated = self.generated or (generated[1] or generated[2] or "").strip(" .")
            style = self._style(declarations)
            if dark_mode:
                style = style._replace(colour=None, background=None)
            if style._replace(important=False) != _PLAIN:
                for selector in selectors.split(","):
                    self._add_rule(selector.strip(), style)

    def _add_rule(self, selector: str, style: _Style) -> None:
        """Only the last step is matched, since matching ancestors can take exponential time."""
        bare = _SELECTOR_NOISE.sub("", selector)
        *ancestors, last = re.split(r"[\s>+~]+", bare.strip())
        if not all(self._is_used(name[1:]) for name in _SELECTOR_NAME.findall(" ".join(ancestors)) if name[0] in ".#"):
            return
        names = frozenset(_SELECTOR_NAME.findall(last) or ["*"])
        self._rules[min(names)].append(_Rule(names, style, certain=not ancestors and bare == selector))

    def _is_used(self, name: str) -> bool:
        if self._used_names is None:
            values = " ".join(_CLASS_OR_ID.findall(self._html)).lower()
            self._used_names = set(re.findall(r"[\w-]+", values))
        return name in self._used_names


def _combine(parent: Look, own: _Style, inline: _Style, rules: tuple[_Rule, ...]) -> Look:
    sheet = [rule.style for rule in rules]
    gone = parent.gone or own.gone or inline.gone or any(style.gone for style in sheet)
    struck = parent.struck or own.struck or inline.struck or any(style.struck for style in sheet)

    sizes = [_pixels(style.size, parent.size) for style in (inline, *sheet) if style.size]
    size = min(sizes, default=parent.size)
    colours = _cascade(inline.colour, [(rule.style.colour, rule) for rule in rules], own.colour, parent.colours)
    backgrounds = _cascade(
        inline.background, [(rule.style.background, rule) for rule in rules], own.background, parent.backgrounds
    )
    gone = gone or max(len(colours), len(backgrounds)) > _MAX_COLOURS
    colours, backgrounds = colours[:_MAX_COLOURS], backgrounds[:_MAX_COLOURS]
    faint = _is_faint(colours, backgrounds)
    return Look(gone, struck, size, colours, backgrounds, hidden=gone or faint or size < _SMALLEST_FONT)


_usual_combine = lru_cache(maxsize=512)(_combine)


@lru_cache(maxsize=512)
def _inline_look(parent: Look, declarations: str) -> Look:
    """Of an element that has nothing but its own `style`. Our letter and each mail program repeat the same few."""
    inline = _read_declarations(_unescape(declarations))
    return parent if inline == _PLAIN else _combine(parent, _PLAIN, inline, ())


def _cascade(
    inline: _Colour | None,
    sheet: list[tuple[_Colour | None, _Rule]],
    own: _Colour | None,
    inherited: tuple[_Colour, ...],
) -> tuple[_Colour, ...]:
    """Every colour that might win."""
    if not sheet:
        return (inline,) if inline else (own,) if own else inherited
    found = [(colour, rule) for colour, rule in sheet if colour]
    if inline:
        return (inline, *{colour for colour, rule in found if rule.style.important})
    fallback = () if any(rule.certain for _, rule in found) else (own,) if own else inherited
    return tuple({*(colour for colour, _ in found), *fallback})


def _presentation(tag: str, attributes: _Attributes) -> _Style:
    gone = tag in _UNSHOWN_TAGS or "hidden" in attributes
    colour = attributes.get("text" if tag == "body" else "color") if tag in ("font", "body") else None
    background = attributes.get("bgcolor") if tag in ("body", "table", "tr", "td", "th") else None
    if not (gone or colour or background or tag in _STRUCK_TAGS):
        return _PLAIN
    return _Style(gone, tag in _STRUCK_TAGS, None, _attribute_colour(colour), _attribute_colour(background))


def _attribute_colour(value: str | None) -> _Colour | None:
    value = (value or "").strip().lower()
    return _colour(value) or _colour(f"#{value}")


def _unescape(css: str) -> str:
    css = _COMMENT.sub("", css.lower())
    return _ESCAPE.sub(lambda match: match[2] or chr(min(int(match[1], 16), 0xD7FF)).lower(), css)


def _read_declarations(text: str) -> _Style:
    gone = struck = clips = collapsed = False
    size = colour = background = None
    settled: set[str] = set()
    for declaration in text.split(";"):
        name, _, value = declaration.partition(":")
        value, important, _ = value[:200].partition("!")
        name, value = name.strip(), value.strip()
        if name in settled:
            continue
        if important:
            settled.add(name)
        if name in ("color", "-webkit-text-fill-color"):
            colour = _colour(value) or colour
            gone = gone or value.startswith(("lab(", "lch(", "oklab(", "oklch(", "hwb(", "color(", "color-mix("))
        elif name in ("background", "background-color"):
            paint = _colour(value)
            background = paint if paint and paint[3] > 0.5 else background
        elif name in ("font-size", "font"):
            size = _font_size(value) or size
        elif name.startswith("text-decoration"):
            struck = struck or "line-through" in value
        elif name.startswith("overflow"):
            clips = clips or value != "visible"
        elif name in ("height", "max-height", "width", "max-width", "line-height"):
            collapsed = collapsed or _length(value, 99, bare=16 if name == "line-height" else 1) < _SMALLEST_FONT
        else:
            gone = gone or _hides(name, value)
    return _Style(gone or (clips and collapsed), struck, size, colour, background, bool(settled))


# Most mail repeats the styles of our own letter and of a few mail programs.
_usual_declarations_read = lru_cache(maxsize=1024)(_read_declarations)


def _hides(name: str, value: str) -> bool:
    match name:
        case "display" | "visibility" | "content-visibility" | "mso-hide":
            return value in ("none", "hidden", "collapse", "all") or "var(" in value
        case "opacity":
            return "(" in value or _length(value.replace("%", "e-2"), 1) < 0.2
        case "text-indent" | "left" | "top" | "right" | "bottom" | "margin" | "margin-left" | "margin-top":
            far = 900 if not name.startswith("margin") else float("inf")
            return any(not -99 < _pixels((float(size), unit), 16) < far for size, unit in _LENGTH.findall(value))
        case "clip" | "clip-path" | "transform" | "scale" | "translate" | "filter" | "mask":
            return value not in ("none", "auto", "initial", "inherit", "unset")
        case "list-style" | "list-style-type" | "quotes":
            return "url(" not in value and ("'" in value or '"' in value)  # Words in place of a bullet.
        case "zoom":
            return _length(value.replace("%", "e-2"), 1) < 0.3
    return False


def _font_size(value: str) -> tuple[float, str] | None:
    # In the `font` shorthand the size may follow a weight such as 400.
    sizes = ((float(number), unit) for number, unit in _LENGTH.findall(value))
    return next((size for size in sizes if size[1] or size[0] < 100), None)


def _length(value: str, default: float, bare: float = 1) -> float:
    match = _LENGTH.match(value)
    return _pixels((float(match[1]), match[2]), 16) * (1 if match[2] else bare) if match else default


def _pixels(size: tuple[float, str], inherited: float) -> float:
    number, unit = size
    return number * (inherited * _RELATIVE[unit] if unit in _RELATIVE else _PIXELS.get(unit, 1))


def _colour(value: str) -> _Colour | None:
    for name in _COLOUR.findall(value):
        code = _NAMED_COLOURS.get(name, name)
        if code.startswith("#") and len(code) in (4, 5, 7, 9):
            digits = code[1:] if len(code) > 5 else "".join(digit * 2 for digit in code[1:])
            red, green, blue, alpha = bytes.fromhex(f"{digits}ff"[:8])
            return red, green, blue, alpha / 255
        if code.endswith(")") and len(found := _LENGTH.findall(code)) >= 3:
            numbers = [float(number) for number, _ in found]
            opacity = numbers[3] / (100 if found[3][1] else 1) if len(found) > 3 else 1
            if code.startswith("hsl"):
                channels = [255 * c for c in colorsys.hls_to_rgb(numbers[0] / 360, numbers[2] / 100, numbers[1] / 100)]
            else:
                channels = [float(number) * (2.55 if unit else 1) for number, unit in found]
            return min(channels[0], 255), min(channels[1], 255), min(channels[2], 255), min(opacity, 1)
    return None


def _is_faint(colours: tuple[_Colour, ...], backgrounds: tuple[_Colour, ...]) -> bool:
    return any(_contrast(colour, background) < _FAINTEST for colour in colours for background in backgrounds)


def _contrast(colour: _Colour, background: _Colour) -> float:
    return colour[3] * max(
        abs(colour[0] - background[0]), abs(colour[1] - background[1]), abs(colour[2] - background[2])
    )
