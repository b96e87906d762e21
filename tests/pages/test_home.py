from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from claims.events.endpoints import endpoint_save
from claims.models import EventEndpoint
from claims.services.claims import claim_assign
from claims.services.payments import payment_report
from mailsec.models import OutboundMessage
from tests import factories
from tests.pages.reading import text_of


@pytest.fixture
def signed_in(adjuster, visit):
    return visit(adjuster)


def home(client):
    return text_of(client.get("/"), "main section")


def claim_page(client, offer):
    return text_of(client.get(reverse("claim_detail", args=[offer.claim_id])))


def payer_connect(mailbox):
    """Only a row: these tests never dispatch an event."""
    endpoint = EventEndpoint(mailbox=mailbox, name="Payer", url="https://payer.example/events", pays=True)
    return endpoint_save(endpoint=endpoint, secret=f"whsec_{'c2FtcGxl' * 5}", actor="Test")


def dismiss(client, offer, topic):
    client.post(reverse("warning_dismiss", args=[offer.claim_id, offer.pk, topic]))


def test_an_unread_reply_follows_its_claim_until_the_assignee_reads_it(
    item, offer, mailbox, adjuster, signed_in, visit
):
    colleague = factories.user("colleague", "adjuster", mailbox)
    theirs = visit(colleague)
    claim_page(theirs, offer)
    assert ["when will it arrive" in home(client) for client in (signed_in, theirs)] == [True, False]
    claim_assign(claim=offer.claim, assignee=None, actor=adjuster)
    assert ["when will it arrive" in home(client) for client in (signed_in, theirs)] == [True, True]
    claim_assign(claim=offer.claim, assignee=colleague, actor=adjuster)
    assert ["when will it arrive" in home(client) for client in (signed_in, theirs)] == [False, True]
    theirs.post(reverse("replies_read", args=[offer.claim_id]))
    assert "You have read every reply" in home(theirs)


def test_a_bounce_shows_until_it_is_dismissed(offer, signed_in):
    factories.answer(offer, style="bounce")
    assert "Bounced" in home(signed_in)
    dismiss(signed_in, offer, "mail")
    assert "Bounced" not in home(signed_in)
    assert "Bounced" in claim_page(signed_in, offer)


def test_a_message_in_doubt_is_settled_and_sent_again(offer, signed_in):
    OutboundMessage.objects.update(state="unknown")
    assert "May not have been sent" in home(signed_in)
    dismiss(signed_in, offer, "mail")
    signed_in.post(reverse("message_resolve", args=[offer.claim_id, offer.pk]), {"sent": "no"})
    assert "Not sent" in home(signed_in)
    signed_in.post(reverse("message_retry", args=[offer.claim_id, offer.pk]))
    assert OutboundMessage.objects.get().state == "queued"


def test_only_an_offer_near_its_end_is_flagged(claim, offer, adjuster, signed_in):
    soon = factories.offer(claim, adjuster, "700", ttl_seconds=3 * 86_400)
    assert "USD 700.00 to Sample Bakery LLC 3 days left" in home(signed_in)
    assert "1,200.50" not in home(signed_in)
    dismiss(signed_in, soon, "expiry")
    assert "700.00" not in home(signed_in)


def test_a_release_that_cannot_be_delivered_shows_and_cannot_be_dismissed(offer, mailbox, signed_in):
    factories.answer(offer)
    dismiss(signed_in, offer, "payment")
    for page in (home(signed_in), claim_page(signed_in, offer)):
        assert "No endpoint carries out this mailbox's payments" in page

    payer_connect(mailbox)
    assert "Not delivered" not in home(signed_in) + claim_page(signed_in, offer)


def test_a_delivery_that_keeps_failing_shows_its_error(offer, mailbox, signed_in, monkeypatch):
    event = factories.answer(offer).release.event
    event.deliveries.create(endpoint=payer_connect(mailbox), pays=True, last_error="The endpoint answered 503.")
    later = timezone.now() + timedelta(minutes=5)
    monkeypatch.setattr(timezone, "now", lambda: later)
    for page in (home(signed_in), claim_page(signed_in, offer)):
        assert "The endpoint answered 503." in page


def test_the_payment_systems_word_shows_and_a_second_failure_is_news_again(offer, mailbox, signed_in):
    factories.answer(offer)
    system = factories.user("payer", "adjuster", mailbox, is_service=True)
    payment_report(payment=offer.payment, state="failed", detail="Account closed", actor=system)
    assert "Account closed" in home(signed_in)
    assert "could not pay it. Account closed" in claim_page(signed_in, offer)
    dismiss(signed_in, offer, "payment")
    assert "Account closed" not in home(signed_in)
    payment_report(payment=offer.payment, state="paid", actor=system)
    assert "USD 1,200.50Paid" in claim_page(signed_in, offer)
    payment_report(payment=offer.payment, state="failed", detail="Returned", actor=system)
    assert "Returned" in home(signed_in)


def test_a_user_with_no_mailbox_is_told_what_to_do(db, visit):
    client = visit(factories.user("new", "adjuster"))
    for path in ("/", "/claims/", "/dashboard/"):
        assert "Ask an admin to grant you" in text_of(client.get(path))
