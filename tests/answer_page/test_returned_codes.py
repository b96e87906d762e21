"""A code that comes back to our mailbox can be read there, so it proves nothing from then on."""

import base64
import gzip
import io
import zipfile
from datetime import timedelta
from email.message import EmailMessage

import pytest
from django.test import Client
from django.utils import timezone

from accounts.models import Role
from claims.models import Payment, Reply
from claims.services.waiting import mailbox_release
from mailsec.intake import mail_store
from mailsec.models import InboundMail, PageCode
from mailsec.reading import codes
from mailsec.reading.codes import Search
from reviewqueue.services.approval import confirmation_for, review_approve
from tests import factories
from tests.answer_page.visiting import Visitor, catch_up, heading, problem
from tests.refusals import refused

CODE = "731942"


def mail(text="Hello", subject="Hello", file=None, filename="file.bin", **content):
    made = EmailMessage()
    made["From"], made["Subject"] = "postmaster@else.example", subject
    made.set_content(text, **content)
    if file:
        made.add_attachment(file, "application", "octet-stream", filename=filename)
    return made.as_bytes()


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("word/document.xml", content)
    return buffer.getvalue()


SENTENCE = f"Dear Sample Bakery, here is what you asked for. Your code is {CODE}. It works once, for ten minutes."
CARRIERS = {
    "text": mail(SENTENCE),
    "subject": mail(subject=f"Código {CODE}"),
    "base64": mail(SENTENCE, cte="base64"),
    "utf-16": mail(SENTENCE, charset="utf-16", cte="base64"),
    "wrapped quote": mail("> Your code is 731\n> 942."),
    "spaced": mail("It is 7 3 1 9 4 2, I think"),
    "tags and entities": mail("<p>is <b>73</b>&#49;9<span>4</span>2.</p>", subtype="html"),
    "wide digits": mail("７３１９４２"),
    "in a link": mail(f"https://else.example/?q=is%20{CODE}"),
    "pasted quoted-printable": mail("Your code is=20731=\n942."),
    "pasted base64": mail("The message follows.\n\n" + base64.encodebytes(mail(SENTENCE, cte="base64")).decode()),
    "mail in a mail in a mail": mail(file=mail(file=mail(SENTENCE, cte="base64"), filename="a.eml"), filename="b.eml"),
    "mail under another name": mail(file=mail(SENTENCE, cte="base64")),
    "utf-16 file": mail(file=SENTENCE.encode("utf-16-le")),
    "binary file": mail(file=bytes(range(128, 256)) + SENTENCE.encode("utf-16")),
    "zip": mail(file=zipped(SENTENCE * 9)),
    "gzip": mail(file=gzip.compress(SENTENCE.encode() * 9)),
}


@pytest.mark.parametrize("carrier", CARRIERS)
def test_a_code_is_found_however_it_comes(carrier):
    search = Search([])
    search.read(CARRIERS[carrier])

    assert (CODE in search.numbers, search.complete) == (True, True)


def test_a_longer_number_is_no_code_and_a_bomb_is_not_unpacked(monkeypatch):
    monkeypatch.setattr(codes, "MOST_BYTES", 100_000)
    longer, bomb = Search([]), Search([])
    longer.read(mail(f"Invoice 1{CODE}, order {CODE}1"))
    bomb.read(mail(file=zipped(b"a" * 5_000_000)))

    assert (CODE in longer.numbers, longer.complete, bomb.complete) == (False, True, False)


def comes_back(office, code, how):
    if how == "fresh mail":
        office.box.deliver(mail(f"Is {code} from you?", cte="base64"))
    elif how == "deleted unread":
        graph_id = office.box.deliver(mail(code))
        office.list()
        office.box.act("delete_message", id=graph_id)
    else:
        office.reply("Thanks", style=how)


@pytest.mark.parametrize("how", ["bounce", "out_of_office", "outlook", "fresh mail", "deleted unread"])
def test_a_code_is_void_once_it_has_come_back(office, party, how):
    code = party.get_code()
    form = party.form("Accept") | {"code": code}
    comes_back(office, code, how)
    office.work(5)

    assert "no longer works" in problem(party.post(form))
    assert not InboundMail.objects.filter(source="page").exists()


def test_a_code_that_reaches_another_of_our_mailboxes_is_void_too(party):
    factories.write_in(factories.mailbox("other@tpa.example"), f"Your code is {party.get_code()}.")

    assert "no longer works" in problem(party.open())


def test_other_mail_voids_nothing(office, party):
    code = party.get_code()
    office.box.deliver(mail("Our invoice is 000000001."))
    office.receive()

    party.answer(code)
    catch_up(office)

    assert office.paid() == 1


@pytest.mark.parametrize("how", ["bounce", "fresh mail", "deleted unread"])
@pytest.mark.parametrize("amount", ["120.50", "90000"], ids=["within limits", "already in the queue"])
def test_an_acceptance_with_a_code_that_lay_in_the_mailbox_needs_a_call_back(office, how, amount):
    offer = office.offer(amount=amount)
    party = Visitor(office, offer)
    code = party.get_code()
    comes_back(office, code, how)
    party.answer(code)

    for _ in range(6):
        mailbox_release(mailbox_id=office.mailbox.pk)
        office.work()

    reply = Reply.objects.get(mail__source="page")
    assert (office.paid(), Payment.objects.get(pk=offer.payment_id).release_at) == (0, None)
    assert "code_returned" in reply.reasons
    assert reply.verdict.confidence == "low"
    assert heading(party.open()) == "This offer is with our team"
    reviewer = factories.user("reviewer", Role.REVIEWER, office.mailbox)
    with refused("call_back_needed"):
        review_approve(item=reply.review, confirmation=confirmation_for(reply.review), actor=reviewer)


def test_a_mail_that_was_deleted_before_any_listing_may_have_been_the_bounce(office, party):
    code = party.get_code()
    graph_id = office.box.deliver(mail(code))
    office.box.act("delete_message", id=graph_id)
    party.answer(code)

    for _ in range(6):
        office.work()
        mailbox_release(mailbox_id=office.mailbox.pk)

    assert office.paid() == 0
    assert "code_returned" in Reply.objects.get().reasons


def test_a_code_that_comes_back_only_after_it_was_used_stops_nothing(office, party):
    code = party.get_code()
    party.answer(code)
    PageCode.objects.update(used_at=timezone.now() - timedelta(seconds=30))
    comes_back(office, code, "fresh mail")

    catch_up(office)

    assert office.paid() == 1


def test_staff_cannot_get_at_a_mail_before_its_code_is_void(office, party):
    code = party.get_code()
    stored = mail_store(mail=InboundMail(mailbox=office.mailbox), raw=mail(f"Is {code} from you?"))
    client = Client()
    client.force_login(factories.user("admin", Role.ADMIN, office.mailbox, may_download_mail=True))

    unjudged = client.get(f"/admin/mailsec/inboundmail/{stored.pk}/change/")
    assert (unjudged.status_code, f"Is {code}" in unjudged.text) == (200, False)
    assert not Reply.objects.exists()  # Every download is of a reply.

    office.work()
    assert code.encode() in client.get(f"/replies/{Reply.objects.get().pk}/raw/").getvalue()
    assert "no longer works" in problem(party.open())
