"""A browser on the answer page, which posts only what the page's own forms hold."""

import re
from email import message_from_bytes, policy
from urllib.parse import urlsplit

from django.test import Client
from selectolax.lexbor import LexborHTMLParser

from claims.services.waiting import mailbox_release
from mailsec.outbound import page_url
from tests import factories
from tests.pages.reading import text_of

AGENT = "Sample Phone Browser/1.0"


def forms_in(html):
    """Each form's fields, with its submit buttons as (label, fields that pressing it adds)."""
    return [
        (
            {node.attrs["name"]: node.attrs.get("value") or "" for node in form.css("input[name]")},
            [
                (node.text(), {node.attrs["name"]: node.attrs["value"]} if "name" in node.attrs else {})
                for node in form.css("button")
            ],
        )
        for form in LexborHTMLParser(html).css("form")
    ]


def form_with(html, button):
    [found] = [fields | adds for fields, buttons in forms_in(html) for text, adds in buttons if text.startswith(button)]
    return found


def code_in(raw):
    mail = message_from_bytes(raw, policy=policy.default)
    assert mail["x-countersign-kind"] == "code"
    return re.search(r"(?:code is|código es) (\d{6})\.", mail.get_body(("plain",)).get_content())[1]


def other_than(code):
    return f"{(int(code) + 1) % 10**6:06}"


def heading(response):
    return text_of(response, "h1")


def problem(response):
    return text_of(response, ".problem p")


def catch_up(office):
    """Read the mailbox, and release what waited for that."""
    mailbox_release(mailbox_id=office.mailbox.pk)  # It asks for a listing.
    office.receive()
    mailbox_release(mailbox_id=office.mailbox.pk)


class Visitor:
    def __init__(self, office, link, **environment):
        self.office, self.path = office, urlsplit(page_url(link.message)).path
        self.client = Client(enforce_csrf_checks=True, HTTP_USER_AGENT=AGENT, **environment)

    def open(self):
        return self.client.get(self.path)

    def form(self, button):
        return form_with(self.open().text, button)

    def post(self, fields, **options):
        # With no referrer, this is what a browser sends.
        return self.client.post(self.path, fields, follow=True, **{"HTTP_ORIGIN": "null"} | options)

    def ask(self, name=factories.PARTY.name, **fields):
        return self.post(self.form("Email me a code") | {"name": name} | fields)

    def get_code(self, **fields):
        before = len(self.office.box.sent())
        self.ask(**fields)
        self.office.send()
        assert len(self.office.box.sent()) == before + 1
        return code_in(self.office.box.last_raw())

    def answer(self, code, button="Accept"):
        return self.post(self.form(button) | {"code": code})

    def accept(self):
        return self.answer(self.get_code())
