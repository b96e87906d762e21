"""A mailbox's letterhead, through its page."""

import base64

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from audit.models import AuditEntry
from mailsec.models import Logo, Mailbox
from portal.admin.base import page_of
from tests import factories
from tests.pictures import png

TYPED = {
    "name": "Sample <b>Claims",
    "time_zone": "America/Chicago",
    "legal_text": "Sample law.",
    "legal_text_es": "Ley.",
}


def post(client, mailbox, view="letterhead", logo=None, **changes):
    upload = {"logo": SimpleUploadedFile("logo.png", logo)} if logo else {}
    return client.post(page_of(mailbox, view), TYPED | upload | changes)


def test_a_letterhead_is_saved_and_audited_and_its_logo_can_be_removed(client, mailbox):
    assert page_of(mailbox, "letterhead") in client.get(page_of(mailbox)).text
    assert post(client, mailbox, logo=png()).status_code == 302
    post(client, mailbox, phone="555 0199")
    assert bytes(Mailbox.objects.get().logo.content) == png()
    post(client, mailbox, phone="555 0199", remove_logo="on")

    words, logo, second, third = AuditEntry.objects.filter(action="mailbox.changed").order_by("pk")
    assert (words.after, logo.after) == (TYPED, {"logo": str(Logo.objects.get())})
    assert (second.after, third.after, Mailbox.objects.get().logo) == ({"phone": "555 0199"}, {"logo": ""}, None)


def test_a_stale_page_overwrites_nothing(client, mailbox):
    post(client, mailbox, seen=0)

    assert "since you opened the page" in post(client, mailbox, legal_text="Older words.", seen=0).text
    assert Mailbox.objects.get().legal_text == "Sample law."


def test_the_preview_shows_what_is_typed_and_saves_nothing(client, mailbox):
    page = post(client, mailbox, "letterhead_preview", logo=png())

    assert [page.text.count(words) for words in ("Sample law.", "Ley.", "APPROVE", "APRUEBO")] == [2, 2, 2, 2]
    assert base64.b64encode(png()).decode() in page.text
    assert "<b>" not in page.text
    assert "sandbox" in page.headers["Content-Security-Policy"]
    assert (Mailbox.objects.get().legal_text, Logo.objects.exists()) == ("", False)


@pytest.mark.parametrize("view", ["letterhead", "letterhead_preview"])
@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"logo": b"GIF89a"}, "PNG or JPEG"),
        ({"time_zone": "Mars/Base"}, "valid choice"),
        ({"phone": "555\u202e0199"}, "control character"),
        ({"legal_text": "Please write your reply above this line"}, "Every letter has them"),
    ],
)
def test_a_bad_letterhead_is_explained_and_saves_nothing(client, mailbox, view, change, complaint):
    assert complaint in post(client, mailbox, view, **change).text

    assert Mailbox.objects.get().name == "Sample Claims"


@pytest.mark.parametrize("view", ["letterhead", "letterhead_preview"])
def test_only_the_mailboxs_admins_may_use_it(client, mailbox, adjuster, view):
    other = factories.mailbox("other@tpa.example")
    assert post(client, other, view).status_code == 404
    client.force_login(adjuster)
    assert post(client, mailbox, view).status_code in (302, 403)

    assert not Mailbox.objects.exclude(legal_text="").exists()
