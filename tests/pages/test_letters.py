import base64
from html import unescape
from urllib.parse import quote, unquote

import pytest
from selectolax.lexbor import LexborHTMLParser

from claims.pages.letters import link_target, our_letter, their_letter
from mailsec.masking import mask_text
from mailsec.reading.types import Mail

HEAD, MAC = "k1.a2b3c4d5e6f7.", "qwertyuiopasdfghjklzxcvb23"
TOKEN = HEAD + MAC
MAILTO = f"mailto:claims+{TOKEN}@tpa.example?subject=Re"


def assert_hidden(text):
    letters = "".join(filter(str.isalnum, unquote(unquote(unescape(text))))).lower()
    assert not any(MAC[start : start + 6] in letters for start in range(21))


@pytest.mark.parametrize("gap", ["<wbr>", "</span><span>", "<br>&gt; ", "&shy;", "\u200b", "=\n", "<img alt=x>", " "])
def test_a_token_split_anywhere_by_markup_is_masked(gap):
    for cut in range(1, len(TOKEN)):
        assert_hidden(their_letter(Mail(html=f"<span>msg-ref:{TOKEN[:cut]}{gap}{TOKEN[cut:]}</span>")))


@pytest.mark.parametrize("gap", ["\n", "\r\n> > ", "=\n", "\u00ad", "\u202e"])
def test_a_token_wrapped_anywhere_in_plain_text_is_masked(gap):
    for cut in range(1, len(TOKEN)):
        assert_hidden(their_letter(Mail(text=f"To: claims+{TOKEN[:cut]}{gap}{TOKEN[cut:]}@tpa.example")))


@pytest.mark.parametrize(
    "html",
    [
        f'<a href="{MAILTO}">Approve</a>',
        f'<a href="https://eur01.safelinks.protection.outlook.com/?url={quote(quote(MAILTO, safe=""), safe="")}">x</a>',
        f'<a href="https://links.example/{TOKEN}?to={TOKEN}#{TOKEN}">x</a>',
        f'<img alt="{TOKEN}"><p title="{TOKEN}" data-msg-ref="{TOKEN}" style="font-weight:{TOKEN}"><!-- {TOKEN} -->',
        "".join(f"&#{ord(letter)};" for letter in TOKEN),
        "".join(f"&amp;#x{ord(letter):x};" for letter in TOKEN),
        "".join(f"%{ord(letter):02X}" for letter in TOKEN),
        TOKEN.replace(".", "%252E").upper(),
        f"{HEAD} (continued) {MAC}",
        TOKEN[:-3],
    ],
)
def test_an_escaped_or_linked_token_is_masked(html):
    shown = their_letter(Mail(html=html))
    assert_hidden(unescape(shown))
    assert "href" not in shown


def test_a_wrapper_that_encodes_the_address_is_cut_short():
    wrapped = base64.urlsafe_b64encode(MAILTO.encode()).decode()
    assert link_target(f"https://links.example/v3/{wrapped}?u={wrapped}") == "https://links.example/v3/…?…"


def test_masking_leaves_the_words_around_a_token():
    assert mask_text(f"See {TOKEN} but do not pay") == f"See {HEAD}•••• but do not pay"
    assert mask_text(f"{TOKEN[:24]} do not pay.") == f"{HEAD}•••• do not pay."
    for opening in ("It was in 2026.", "Many thanks."):
        prose = f"{opening} Thanks a lot Bob. Please do not send the cheque to the old office"
        assert mask_text(prose) == prose


@pytest.mark.parametrize(
    ("href", "target"),
    [
        ("https://bank.example@thief.example/login", "https://thief.example/login"),
        ("https://bаnk.example/", "https://xn--bnk-6cd.example/"),
        (
            "https://nam02.safelinks.protection.outlook.com/?url=https%3A%2F%2Fthief.example%2Fa",
            "https://thief.example/a",
        ),
        ("http://[broken", "a broken address"),
    ],
)
def test_links_show_their_real_target(href, target):
    assert link_target(href) == target


def test_nothing_active_or_hidden_survives():
    html = (
        "<script>run()</script><svg onload=run()><style>p{color:#fff}</style></svg><a href='javascript:run()'>a</a>"
        '<p style="display:none;font-size:0;font-weight:bold" onclick=run() hidden>Small print</p>&lt;script&gt;'
    )
    body = LexborHTMLParser(their_letter(Mail(html=html))).body
    assert "run()" not in body.html
    assert body.css("script, style, svg") == []
    assert body.css_first("p").attributes == {"style": "font-weight:bold"}
    assert "Small print<script>" in body.text()


def test_markup_that_would_take_minutes_falls_back_to_text():
    shown = their_letter(Mail(html="<div>" * 50_000, text="Plain words"))
    assert "too large to show in full" in shown
    assert "Plain words" in shown


def test_our_own_letter_keeps_its_look_and_loses_its_links():
    shown = our_letter('<a href="mailto:claims@tpa.example" style="color:#ffffff">Approve by email</a>')
    assert '<a style="color:#ffffff">Approve by email</a>' in shown
