"""What the front page, `doctor` and the payment pages say of the brakes."""

from datetime import timedelta

from django.utils import timezone

from claims.events.disputes import dispute_make_out
from claims.health import payment_checks
from claims.models import Dispute, Event, EventEndpoint, Payment
from mailsec.models import Mailbox
from portal.admin.base import page_of
from portal.admin.display import moment
from tests import factories
from tests.admin.forms import listed
from tests.commands import command

PAYMENTS = "/admin/claims/payment/"


def checks(state):
    return {check.name: check for check in payment_checks(Mailbox.objects.get()) if check.state == state}


def test_each_safeguard_is_recommended_until_its_advice_is_followed(client, settings):
    settings.PORTAL_URL = "https://portal.tpa.example"
    assert list(checks("note")) == [
        "Waiting period",
        "Payee limit",
        "Requester limit",
        "Duplicates",
        "Confirmations",
        "Receipts",
        "Reminders",
        "Answer page",
    ]

    for name, check in checks("note").items():
        assert check.detail in client.get("/admin/").text
        command(*check.remedy.partition("countersign ")[2].split())
        assert name not in checks("note")

    assert "Recommended" not in client.get("/admin/").text


def test_a_payment_long_past_its_time_fails_unless_the_mailbox_is_paused(client, mailbox, offer):
    command("mailboxes", "set", mailbox.address, "release_wait_seconds=900")
    factories.answer(offer)
    assert "Releases" in checks("ok")
    hour_ago = timezone.now() - timedelta(hours=1)

    Payment.objects.update(release_at=hour_ago)
    assert "1 payment (USD 1,200.50)" in checks("fail")["Releases"].detail
    assert "Still not released" in client.get("/admin/").text

    command("mailboxes", "pause", mailbox.address)
    assert "paused" in checks("note")["Releases"].detail
    assert "Still not released" not in client.get("/admin/").text

    command("mailboxes", "resume", mailbox.address)
    assert "Releases" in checks("ok")
    Mailbox.objects.update(releases_resumed_at=hour_ago, is_active=False)
    assert checks("fail")["Releases"].remedy == "Switch the mailbox on."


def test_a_dispute_that_the_payer_has_not_taken_fails(mailbox, offer):
    payer = EventEndpoint.objects.create(mailbox=mailbox, name="Payer", url="https://pay.example/", pays=True)
    factories.answer(offer)
    factories.answer(offer, "DECLINE")
    dispute_make_out(Dispute.objects.get().event)
    assert "Payments" in checks("ok")

    Event.objects.filter(type="payment.disputed").update(created_at=timezone.now() - timedelta(hours=1))
    assert checks("fail")["Payments"].detail.startswith("Disputes that")

    payer.deliveries.update(delivered_at=timezone.now())
    assert "Payments" in checks("ok")


def test_the_payment_pages_show_the_time_of_release_and_disputes(client, mailbox, claim, adjuster, offer):
    factories.answer(offer)
    factories.answer(offer, "DECLINE")
    command("mailboxes", "set", mailbox.address, "release_wait_seconds=900")
    party = factories.PartyDetails("Sample Driver", "driver@else.example", "")
    other = factories.offer(factories.claim(mailbox, adjuster, "CLM-2", [party]), adjuster, to=party.email)
    waiting = Payment.objects.get(pk=factories.answer(other).payment_id)

    assert listed(client, PAYMENTS, only="waiting", mailbox=mailbox.pk) == [waiting]
    assert listed(client, PAYMENTS, only="disputed") == [offer.payment]
    assert all(moment(waiting.release_at) in client.get(page).text for page in (PAYMENTS, page_of(waiting)))
    assert client.get(PAYMENTS).text.count(">disputed<") == 1
    assert str(Dispute.objects.get().event_id) in client.get(page_of(offer.payment)).text
