from pathlib import Path

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from mailsec.reading import limits, mail_parse, reader
from tests.mailsec.reading.samples import CLIENTS, LETTER_HTML, codes, mail, read

HEAD = "From: sam@client.example\n"
HTML = f"{HEAD}Content-Type: text/html\n\nApprove"
MANUAL = Path(__file__).parents[3] / "docs" / "reference" / "reading-mail.md"
PAST_A_LIMIT = {
    limits.MAIL_BYTES: lambda most: f"{HEAD}\n{'a' * most}",
    limits.HEADER_BYTES: lambda most: f"{HEAD}Subject: {'a' * most}\n\nApprove",
    limits.HEADERS: lambda most: HEAD + "X-A: a\n" * most + "\nApprove",
    limits.PARAMETERS: lambda most: f"{HEAD}Content-Type: text/plain;{';' * most}\n\nApprove",
    limits.PARTS: lambda most: f"{HEAD}Content-Type: multipart/mixed; boundary=b\n\n" + "--b\n\nApprove\n" * most,
    limits.NESTING: lambda most: (
        HEAD + "".join(f"Content-Type: multipart/mixed; boundary=b{n}x\n\n--b{n}x\n" for n in range(most + 1))
    ),
    limits.ALTERNATIVES: lambda most: (
        f"{HEAD}Content-Type: multipart/alternative; boundary=b\n\n" + "--b\n\nApprove\n" * (most + 1)
    ),
    limits.TEXT_BYTES: lambda most: f"{HEAD}\nApprove{' ' * most}",
    limits.LINES: lambda most: f"{HEAD}\nApprove\n" + "\n" * most,
    limits.SHORT_LINES: lambda most: f"{HEAD}\nApprove\n" + "a:\n" * most,
    limits.FALSE_OPENINGS: lambda most: f"{HEAD}\nApprove\n" + "and then it goes on: so\n" * (most + 1),
    limits.IRREGULAR_TAGS: lambda most: HTML + "<div><script a></div></script>" * (most // 4 + 1),
    limits.TAGS: lambda most: HTML + "<br>" * (most + 1),
    limits.TAG_NESTING: lambda most: HTML + "<div><!-- </div> -->" * (most + 1),
    limits.ATTRIBUTES: lambda most: f"{HTML}<p {' '.join(f'a{n}' for n in range(most * 100))}>",
    limits.REOPENED_BYTES: lambda most: f"{HTML}<p><b title={'a' * (most // 1000)}>{'<p>a' * 1001}",
    limits.STYLE_WORK: lambda most: f"{HTML}<style>{'p{color:red}' * (most // 1000)}</style>{'<p>' * 1001}",
}
FRAGMENTS = st.sampled_from(
    [
        *(b"\n", b"\r", b"\0", b"\xff", b"> ", b"--", b":", b";", b"=", b'"', b"<", b">", b"(", b"*", b"&#xd800;"),
        *(b"=?utf-7?q?+2AA-?=", b"; name*1*=a; name*=b", b"; charset*=a'b'%00", b"<style>a{", b"color:hsl(1,2,3)"),
        *(b"Content-Type: message/rfc822\n\n", b"Content-Transfer-Encoding: base64\n", b"msg-ref:", b"From: "),
    ]
)


REPLIES = [client("Approve\n\nSam Sample, Owner\n1 Sample St").as_bytes() for client in CLIENTS]


@st.composite
def damaged_replies(draw):
    raw = REPLIES[draw(st.integers(0, len(REPLIES) - 1))]
    for _ in range(draw(st.integers(1, 6))):
        at = draw(st.integers(0, len(raw)))
        raw = raw[:at] + draw(FRAGMENTS | st.binary(max_size=4)) + raw[at + draw(st.integers(0, 40)) :]
    return raw


@seed(20260105)
@settings(max_examples=250, deadline=None, database=None)
@given(st.binary() | st.lists(FRAGMENTS).map(b"".join) | damaged_replies())
def test_any_bytes_give_a_reading_that_can_be_stored(raw):
    parsed, reading = mail_parse(raw), read(raw)
    strings = [parsed.subject, parsed.sender, parsed.sender_name, parsed.message_id, reading.text, *parsed.enclosed]
    strings += [value for _, value in parsed.headers] + [found.observed for found in reading.findings]

    assert "reader_failed" not in codes(reading)
    assert b"\0" not in "".join(strings).encode()
    assert reading.intent == "other" or not reading.findings


@pytest.mark.parametrize("limit", PAST_A_LIMIT, ids=str)
def test_mail_past_a_limit_is_held_with_its_headers(limit):
    raw = PAST_A_LIMIT[limit](limit.most).encode()
    reading = read(raw)

    assert mail_parse(raw).sender == "sam@client.example"
    assert (reading.intent, codes(reading)) == ("other", ["limit_exceeded"])
    assert reading.findings[0].observed == f"more than {limit}"


@pytest.mark.parametrize(
    "unit",
    [
        "<div><? </div>",
        "<div><!a </div>",
        "<div><style a></div></style>",
        "<div><title></titled></div></title>",
        "<td><div></td>",
        "<span></h1><h1></h2>",
        '<div ="><div>"</a>',
    ],
)
def test_nesting_is_found_behind_end_tags_that_the_parser_ignores(unit):
    reading = read((HTML + unit * 2000).encode())

    assert [found.observed for found in reading.findings] == [f"more than {limits.TAG_NESTING}"]


def test_a_long_thread_of_untidy_html_is_within_the_limits():
    untidy = "<div><p><span>Older<p>text <sam@client.example></div><table><tr><td><font>a<td>b<tr><td>c</table>"
    older = f"<div>On 1/1/2026 10:00, Sam wrote:</div><blockquote>{untidy * 1200}</blockquote>"

    assert read(mail(html=f"Approve<blockquote>{LETTER_HTML}{older}</blockquote>")).intent == "approve"


def test_typed_text_that_fits_no_charset_is_reported():
    raw = f"{HEAD}Content-Type: text/plain; charset=shift_jis\n\nThe roof ".encode() + b"\x81 leaks"

    assert codes(read(raw)) == ["damaged_mail"]


def test_a_fault_in_the_reader_goes_to_a_person(monkeypatch):
    monkeypatch.setattr(reader, "cut_quote", None)
    reading = read(mail("Approve"))

    assert (reading.intent, codes(reading)) == ("other", ["reader_failed"])


def test_the_manual_lists_every_limit():
    manual = MANUAL.read_text(encoding="utf-8")
    every_limit = {value for value in vars(limits).values() if isinstance(value, limits.SizeLimit)}

    assert [str(limit) for limit in every_limit if str(limit) not in manual] == []
    assert every_limit == set(PAST_A_LIMIT)
