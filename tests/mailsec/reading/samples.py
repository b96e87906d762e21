"""Sample replies to a real letter of ours, quoted the way each mail program does it."""

import re
import textwrap
from datetime import UTC, datetime
from decimal import Decimal
from email.message import EmailMessage
from html import escape, unescape

from mailsec import composing
from mailsec.composing import Letter, Letterhead, compose
from mailsec.reading import mail_parse, mail_read
from mailsec.reading.types import ReadingOptions
from mailsec.tokens import SignedFields, Terms

TERMS = Terms(Decimal("1200.50"), "USD", "Sample Roofing LLC")
BODY = (
    "Dear Sam,\n\nWe have finished our review of the storm damage and can offer the amount below. It isn't subject to "
    "any deductible.\n\nAPPROVE\n\nDo you have questions? See https://tpa.example/help or call us.\n\nDana Adjuster"
)
SUBJECT = "Settlement offer for claim CLM-1001"
OPTIONS = ReadingOptions(
    terms=TERMS,
    claim="CLM-1001",
    names=("Sam Sample", "Dana Adjuster", "Sample Claims"),
    letter=BODY,
    ref="a2b3c4d5e6f7",
    subject=SUBJECT,
)
MAILTO = "<mailto:"  # Gmail leaves the scheme out.
SENDER = "Sam Sample <sam@client.example>"
ATTRIBUTION = "On Mon, Jan 5, 2026 at 10:00 AM Sample Claims <claims@tpa.example> wrote:"
OUTLOOK_HEADERS = (
    "From: Sample Claims <claims@tpa.example>\nSent: Monday, January 5, 2026 10:00 AM\n"
    f"To: Sam Sample <sam@client.example>\nSubject: {SUBJECT}"
)


def letter_html(body=BODY, ref=OPTIONS.ref):
    expiry = datetime(2026, 4, 5, 10, tzinfo=UTC)
    fields = SignedFields(1, "claims@tpa.example", ref, "sam@client.example", "CLM-1001", expiry, TERMS)
    stored = composing.letter_html(fields, Letter(body, Letterhead("Sample Claims"), "Dana Adjuster"))
    html = compose(fields, b"sample secret", subject=SUBJECT, html=stored).html
    return html.partition("<body>")[2].partition("</body>")[0]


def as_text(html):
    text = re.sub(r'<a href="([^"]*)"[^>]*>(.*?)</a>', r"\2&lt;\1&gt; ", html.replace("\n", ""))
    text = re.sub(r"<br>|</tr>", "\n", re.sub(r"</p>|</table>", "\n\n", text))
    return unescape(re.sub(r"<[^>]*>", "", text)).strip()


LETTER_HTML = letter_html()
LETTER = as_text(LETTER_HTML)


def marked(text):
    return textwrap.indent(text, "> ", lambda line: True)


def wrapped(text, width=72):
    return "\n".join(textwrap.fill(line, width) for line in text.split("\n"))


def as_html(text):
    return "".join(f"<div>{escape(line) or '<br>'}</div>" for line in text.split("\n"))


def mail(text=None, html=None, subject=f"Re: {SUBJECT}", sender=SENDER, **headers):
    message = EmailMessage()
    for name, value in {"From": sender, "To": "claims@tpa.example", "Subject": subject, **headers}.items():
        message[name.replace("_", "-")] = value
    if text is not None:
        message.set_content(text)
    if html is not None:
        (message.set_content if text is None else message.add_alternative)(html, subtype="html")
    if message.is_multipart():
        message.set_boundary("sample-boundary")
    return message


def plain(text):
    """Raw bytes, for big tables: building an `EmailMessage` takes ten times as long as reading it."""
    return f"From: {SENDER}\nSubject: Re: {SUBJECT}\nContent-Type: text/plain; charset=utf-8\n\n{text}".encode()


def gmail(typed, letter=LETTER_HTML):
    return mail(
        f"{wrapped(typed)}\n\n{wrapped(ATTRIBUTION, 70)}\n\n{marked(wrapped(as_text(letter).replace(MAILTO, '<')))}",
        f'{as_html(typed)}<div class="gmail_quote"><div class="gmail_attr">{escape(ATTRIBUTION)}<br></div>'
        f'<blockquote class="gmail_quote">{letter}</blockquote></div>',
    )


def outlook(typed, letter=LETTER_HTML):
    headers = re.sub(r"(?m)^(\w+:)(.*)", r"<b>\1</b>\2<br>", escape(OUTLOOK_HEADERS))
    return mail(
        f"{typed}\n\n________________________________\n{OUTLOOK_HEADERS}\n\n{as_text(letter)}",
        f'{as_html(typed)}<hr><div id="divRplyFwdMsg">{headers}<div>&nbsp;</div></div><div>{letter}</div>',
    )


def outlook_plain(typed, letter=LETTER_HTML):
    return mail(f"{typed}\n\n-----Original Message-----\n{OUTLOOK_HEADERS}\n\n{wrapped(as_text(letter), 76)}")


def apple(typed, letter=LETTER_HTML):
    quote = f'<blockquote type="cite">{escape(ATTRIBUTION)}<br><br></blockquote><blockquote type="cite">{letter}'
    return mail(html=f"{as_html(typed)}<br>{quote}</blockquote>")


def yahoo(typed, letter=LETTER_HTML):
    return mail(
        f"{typed}\n    {ATTRIBUTION}  \n \n {' '.join(as_text(letter).split())}",
        f'{as_html(typed)}<div class="yahoo_quoted"><div>{escape(ATTRIBUTION)}</div><div>{letter}</div></div>',
    )


def thunderbird(typed, letter=LETTER_HTML):
    message = mail(f"{typed}\n\nOn 05/01/2026 10:00, Sample Claims wrote:\n{marked(as_text(letter))}")
    message.set_param("format", "flowed")
    return message


def marker_only(typed, letter=LETTER_HTML):
    return mail(f"{typed}\n\n{wrapped(as_text(letter), 40)}")


CLIENTS = (gmail, outlook, outlook_plain, apple, yahoo, thunderbird, marker_only)


def read(message, options=OPTIONS):
    return mail_read(mail_parse(message if isinstance(message, bytes) else message.as_bytes()), options)


def codes(reading):
    return [found.reason.code for found in reading.findings]
