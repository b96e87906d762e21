"""Mailboxes, keys, wording and other systems, through their pages."""

import pytest

from accounts.models import Role
from audit.models import AuditEntry
from claims.events.endpoints import endpoint_save, new_secret
from claims.models import EventEndpoint, MessageTemplate, Relay
from mailsec.models import Mailbox, OutboundMessage, Phrase
from portal.admin.base import page_of
from tests import factories
from tests.admin.forms import submit


def test_a_policy_change_is_recorded_and_the_address_stays(client, mailbox):
    submit(client, page_of(mailbox))
    submit(client, page_of(mailbox), address="else@tpa.example", cool_off_days=7, limits__0__automatic=100)

    assert Mailbox.objects.get().address == mailbox.address
    entry = AuditEntry.objects.get(action="mailbox.changed")
    assert entry.before == {
        "cool_off_days": 3,
        "limits": [{"currency": "USD", "automatic": "5000", "dual_control": "25000"}],
    }
    assert entry.after == {
        "cool_off_days": 7,
        "limits": [{"currency": "USD", "automatic": "100", "dual_control": "25000"}],
    }


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"limits__0__automatic": 30_000}, "between zero and the dual-control limit"),
        ({"limits__0__currency": "XQQ"}, "not an ISO 4217"),
        ({"address_form": "domain"}, "needs a reply domain"),
        ({"banners": "but only half"}, "must not be paid"),
    ],
)
def test_a_bad_policy_saves_nothing(client, mailbox, change, complaint):
    assert complaint in submit(client, page_of(mailbox), cool_off_days=7, **change).text

    assert Mailbox.objects.get().cool_off_days == 3
    assert mailbox.limits.get(currency="USD").automatic == 5000


def test_a_mailbox_shows_its_health_and_the_risk_of_a_named_receiver(client, mailbox):
    page = client.get(page_of(mailbox)).text

    assert "k1 signs" in page
    assert "can be forged" in page
    assert "k1 signs" in client.get("/admin/health/").text


def test_revoking_says_what_depends_on_the_key_and_leads_to_the_reissue(client, offer):
    key = offer.message.key
    assert "1 open message depends on k1, with 1 open offer" in client.get(page_of(key, "revoke")).text
    assert key.mailbox.keys.count() == 1

    assert "Reissue 1 open offer of k1?" in submit(client, page_of(key, "revoke")).text
    assert "has open offers to reissue" in client.get("/admin/").text
    for _ in range(2):
        client.post(page_of(key, "reissue"))

    assert OutboundMessage.objects.count() == 2
    assert "has open offers to reissue" not in client.get("/admin/").text


def test_a_double_click_rotates_once(client, mailbox):
    key = mailbox.keys.get()
    for _ in range(2):
        client.post(page_of(key, "rotate"))

    assert mailbox.keys.count() == 2


@pytest.mark.parametrize("kind", ["approve", "greeting", "courtesy", "footer"])
@pytest.mark.parametrize("text", ["no", "I decline", "Not yet", "only if", "I can’t", "OK?", "rechazo", "...", "wait"])
def test_a_phrase_that_would_turn_a_no_into_a_yes_is_refused(client, kind, text):
    assert "errorlist" in submit(client, "/admin/mailsec/phrase/add/", kind=kind, text=text).text
    assert not Phrase.objects.exists()


def test_a_new_phrase_pays_from_then_on_and_can_be_removed(client, offer):
    submit(client, "/admin/mailsec/phrase/add/", kind="approve", text="Ich stimme zu")

    assert factories.answer(offer, "Ich stimme zu").outcome == "accepted"
    submit(client, page_of(Phrase.objects.get(), "remove"))
    assert not Phrase.objects.exists()
    assert AuditEntry.objects.get(action="phrase.deleted").before["text"] == "Ich stimme zu"


def test_what_reaches_every_mailbox_takes_an_admin_of_every_mailbox(client, outsider, mailbox):
    template = {"name": "Offer", "subject": "Claim {claim}", "body": "Dear {party}"}

    assert "some are not yours" in submit(client, "/admin/mailsec/phrase/add/", kind="approve", text="Okay").text
    assert "some are not yours" in submit(client, "/admin/claims/messagetemplate/add/", **template).text
    submit(client, "/admin/claims/messagetemplate/add/", mailbox=mailbox.pk, **template)

    assert MessageTemplate.objects.get().mailbox == mailbox


def test_a_misspelt_placeholder_is_caught(client):
    page = submit(client, "/admin/claims/messagetemplate/add/", name="Offer", subject="Offer", body="Dear {pary}")

    assert "{pary} is not filled in" in page.text


def test_moving_the_payer_is_on_the_front_page_and_a_new_secret_is_shown_once(client, mailbox):
    endpoint = EventEndpoint(mailbox=mailbox, name="Payer", url="http://127.0.0.1:9/pay", pays=True)
    endpoint_save(endpoint=endpoint, secret=new_secret(), actor="Test")

    submit(client, page_of(endpoint), url="http://127.0.0.1:9/else")

    assert "admin changed the url of event endpoint “Payer”" in client.get("/admin/").text
    assert "whsec_" in submit(client, page_of(endpoint, "rotate_secret")).text
    assert "whsec_" not in str(list(AuditEntry.objects.values()))


def test_a_relay_is_made_only_for_the_admins_own_mailbox_and_service_user(client, mailbox, outsider):
    theirs = outsider.mailboxes.get()
    own, foreign = (factories.user(f"relay{box.pk}", Role.ADJUSTER, box, is_service=True) for box in (mailbox, theirs))

    for user, box in ((own, theirs), (foreign, mailbox), (own, mailbox)):
        submit(client, "/admin/claims/relay/add/", user=user.pk, mailbox=box.pk, trusted_receiver="gateway.example")

    assert list(Relay.objects.values_list("user", "mailbox")) == [(own.pk, mailbox.pk)]
