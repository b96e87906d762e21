"""Every page of the admin: who sees it, what it never shows, and that records cannot be changed."""

import base64
from contextlib import suppress

import pytest
from django.apps import apps
from django.contrib.admin import site
from django.contrib.admin.exceptions import NotRegistered
from django.urls import reverse

from accounts.models import Role
from audit.models import AuditEntry
from claims.checkpoints import checkpoint_publish
from claims.events.endpoints import endpoint_save, new_secret
from claims.models import EventDelivery, EventEndpoint, KnownPayee, MessageTemplate, Payment, Relay, Release
from claims.services.templates import template_save
from mailsec.keys import key_revoke
from mailsec.models import InboundMail, OutboundMessage, Phrase, Proposal, Verdict
from mailsec.outbound import message_compose
from mailsec.tokens import Carrier, sign_token
from people.api_tokens import api_token_issue
from portal.admin.base import EditableAdmin, page_of
from reviewqueue.models import Decision
from reviewqueue.services.approval import confirmation_for, review_approve
from reviewqueue.services.decisions import call_back_record
from tests import factories
from tests.admin.forms import listed, submit
from tests.queries import queries_run
from tests.sql import sql

SHARED = {"accounts.user", "audit.auditentry", "audit.checkpoint", "mailsec.phrase"}
TRAIL = "/admin/audit/auditentry/"


def registered():
    """Each model that has an admin, with that admin."""
    found = {}
    for model in apps.get_models():
        with suppress(NotRegistered):
            found[model] = site.get_model_admin(model)
    assert Payment in found
    return found.items()


def list_of(model):
    return reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist")


@pytest.fixture
def office(mailbox, offer, reviewer):
    """A row in every table that the admin shows."""
    endpoint = EventEndpoint(mailbox=mailbox, name="Payer", url="http://127.0.0.1:9/pay", pays=True)
    endpoint_save(endpoint=endpoint, secret=new_secret(), actor="Test")
    item = factories.answer(offer, "APPROVE <b>to my new bank account</b>").review
    call_back_record(item=item, phone=factories.PARTY.phone, spoke_to="The owner", confirmed=True, actor=reviewer)
    review_approve(item=item, confirmation=confirmation_for(item), actor=reviewer)
    factories.receive(mailbox, b"From: a@else.example\r\nSubject: Stray\r\n\r\nHello")
    InboundMail.objects.create(mailbox=mailbox, graph_id="not-fetched")
    program = factories.user("program", Role.ADJUSTER, mailbox, is_service=True)
    api_token_issue(user=program, days=1, actor="Test")
    Relay.objects.create(user=program, mailbox=mailbox, trusted_receiver="gateway.example")
    template_save(template=MessageTemplate(mailbox=mailbox, name="Ours", subject="S", body="B"), actor="Test")
    Phrase.objects.create(kind="approve", text="Okay")
    EventDelivery.objects.create(event=Release.objects.get().event, endpoint=endpoint, pays=True)
    KnownPayee.objects.create(mailbox=mailbox, name="Sample Garage", key="samplegarage", limit=50_000)
    proposed = {"target": Proposal.POLICY, "before": {"cool_off_days": "3"}, "after": {"cool_off_days": "0"}}
    Proposal.objects.create(mailbox=mailbox, summary="loosen the policy", proposed_by=reviewer, **proposed)
    checkpoint_publish()
    return offer


def pages_of(model_admin, row):
    return [page_of(row), *(page_of(row, button.name) for button in model_admin.buttons)]


def test_every_page_opens_and_none_shows_a_token_or_a_key(client, office):
    message, text = office.message, ""
    for model, model_admin in registered():
        assert list_of(model) in client.get("/admin/").text
        rows = listed(client, list_of(model))
        assert rows, model
        for address in (list_of(model), *(page for row in rows[:4] for page in pages_of(model_admin, row))):
            response = client.get(address, follow=True)
            assert response.status_code == (403 if "/user/" in address and address.endswith("/confirm/") else 200), (
                address
            )
            text += response.text

    key = message.key.secret()
    hidden = [sign_token(message.signed_fields(), carrier, key).mac for carrier in Carrier]
    hidden += [key.hex(), base64.b64encode(key).decode(), "whsec_", message.created_by.password[-20:], "<b>to my new"]
    assert f"k1.{message.ref}.••••" in text
    assert [secret for secret in hidden if secret in text] == []


def test_an_admin_of_another_mailbox_finds_none_of_it(client_of, office, outsider):
    client = client_of(outsider)
    for model, model_admin in registered():
        for query in ({}, {"q": "CLM-1001"}, {"q": office.message.ref}, {"q": "bakery"}):
            page = client.get(list_of(model), query)
            assert "claims-inbound" not in page.text
            assert not (query and page.context["cl"].result_count and model_admin.search_fields), model
        if model._meta.label_lower not in SHARED:
            row = model.objects.order_by("pk").first()
            for address in (*pages_of(model_admin, row), page_of(row, "history")):
                assert client.get(address).status_code in (302, 404), address
                assert client.post(address).status_code in (302, 403, 404), address

    theirs = outsider.mailboxes.get()
    assert {entry.chain for entry in listed(client, TRAIL)} == {theirs.chain}
    assert listed(client, TRAIL, chain=office.claim.chain) == []
    assert listed(client, TRAIL, mailbox=office.claim.mailbox_id) in ([], listed(client, TRAIL))
    assert "claims-inbound" not in client.get("/admin/").text + client.get("/admin/health/").text
    assert office.claim.mailbox.keys.count() == 1


def test_an_auditor_reads_the_records_and_can_do_nothing(client_of, mailbox, office):
    client, entries = client_of(factories.user("auditor", Role.AUDITOR, mailbox)), AuditEntry.objects.count()
    for model, model_admin in registered():
        expected = 403 if isinstance(model_admin, EditableAdmin) else 200
        row = model.objects.first()
        assert [client.get(address).status_code for address in (list_of(model), page_of(row))] == [expected] * 2
        assert {client.post(address).status_code for address in pages_of(model_admin, row)} == {403}
    client.post(
        list_of(InboundMail), {"action": "reprocess_selected", "_selected_action": office.payment.replies.get().mail_id}
    )

    assert len(listed(client, TRAIL)) == entries == AuditEntry.objects.count()
    assert client.get("/admin/health/").status_code == 403


def test_adjusters_and_reviewers_are_kept_out(client_of, adjuster, reviewer):
    assert {client_of(user).get(TRAIL, follow=True).status_code for user in (adjuster, reviewer)} == {403}


@pytest.mark.parametrize("model", [OutboundMessage, InboundMail, Verdict, Decision, Payment, AuditEntry, EventDelivery])
def test_no_record_can_be_added_changed_or_deleted(client, office, model):
    row, before = model.objects.first(), list(model.objects.values())

    statuses = {client.post(page, {"post": "yes"}).status_code for page in (page_of(row), page_of(row, "delete"))}
    client.post(list_of(model), {"action": "delete_selected", "_selected_action": row.pk, "post": "yes"})

    assert statuses | {client.post(f"{list_of(model)}add/").status_code} == {403}
    assert list(model.objects.values()) == before


@pytest.mark.parametrize("model", [OutboundMessage, InboundMail, Verdict, Decision, Payment, AuditEntry])
def test_any_identifier_finds_a_record_however_old(client, office, model, monkeypatch):
    monkeypatch.setattr("portal.admin.records.TEXT_WINDOW", 0)
    address = message_compose(office.message).reply_to

    for term in ("clm-1001", office.message.ref, str(office.payment_id), factories.PARTY.email, address):
        assert listed(client, list_of(model), q=term), term
    for term in ("CLM-100", "9" * 30, "a\x00b", "%", "@", "'&!(@"):
        assert listed(client, list_of(model), q=term) == []


def test_text_filters_and_history_lead_to_the_trail(client, office):
    assert [entry.action for entry in listed(client, TRAIL, q="the owner")] == ["review.called_back"]
    assert {entry.actor_name for entry in listed(client, TRAIL, q="reviewer")} >= {"reviewer"}
    assert [entry.action for entry in listed(client, TRAIL, topic="key")] == ["key.created"]
    assert listed(client, TRAIL, at__gte="2000-01-01 00:00+00:00", at__lt="2001-01-01 00:00+00:00") == []
    history = client.get(page_of(office.payment, "history"), follow=True).context["cl"].result_list
    assert {entry.chain for entry in history} == {office.claim.chain}


@pytest.mark.parametrize(
    "address",
    [
        "/admin/mailsec/outboundmessage/?internet_message_id__startswith=%3Ck1",
        "/admin/mailsec/outboundmessage/?seal__gt=m",
        "/admin/accounts/user/?password__startswith=md5",
        "/admin/accounts/apitoken/?token_key__startswith=a",
    ],
)
def test_a_filter_cannot_spell_out_a_secret(client, address):
    assert client.get(address).status_code == 400


@pytest.mark.parametrize("path", ["knox/authtoken", "mfa/authenticator", "socialaccount/socialaccount", "auth/group"])
def test_the_libraries_own_admins_are_gone(client, path):
    assert client.get(f"/admin/{path}/").status_code == 404


def test_no_list_counts_a_whole_table_or_queries_for_each_row(client, office, adjuster):
    def queries():
        with queries_run() as captured:
            for model in (OutboundMessage, InboundMail, Verdict, Decision, Payment, AuditEntry, EventDelivery):
                client.get(list_of(model))
        return captured

    few = queries()
    factories.answer(factories.offer(office.claim, adjuster))

    assert len(queries()) == len(few)
    assert all("LIMIT" in query for query in few if "COUNT(" in query)


def test_reprocessing_adds_a_verdict_and_never_pays(client, offer):
    mail = factories.answer(offer, "Okey dokey").mail
    Phrase.objects.create(kind="approve", text="okey dokey")

    submit(client, page_of(mail, "reprocess"))
    client.post(list_of(InboundMail), {"action": "reprocess_selected", "_selected_action": mail.pk})

    assert [verdict.intent for verdict in mail.verdicts.order_by("pk")] == ["other", "approve", "approve"]
    assert not Release.objects.exists()


def test_a_delivery_can_be_sent_again_and_a_held_one_needs_a_reason(client, office):
    delivery = EventDelivery.objects.get(pays=True)
    submit(client, page_of(delivery, "redeliver"))
    assert AuditEntry.objects.filter(action="event.redelivered").count() == 1

    EventDelivery.objects.update(bound_url="http://127.0.0.1:9/old")
    assert "Send to the new payer" in client.get(page_of(delivery)).text
    assert "required" in submit(client, page_of(delivery, "reassign")).text
    assert "on its way" in submit(client, page_of(delivery, "reassign"), reason="The old system says so.").text


def test_the_inspector_shows_a_tokens_message_claim_and_status(client, client_of, outsider, offer):
    address = message_compose(offer.message).reply_to
    mac = address.partition("@")[0].rpartition(".")[2]

    def inspected(text, by=client):
        return by.post("/admin/inspector/", {"text": text}).text

    page = inspected(f"To: Claims <{address.upper()}>")
    assert all(fact in page for fact in (">valid<", "CLM-1001", "Settlement offer", "The reply address"))
    assert mac not in page.lower()
    assert "The token was altered" in inspected(address.replace(mac, "a" * 26))
    assert "No token found" in inspected("claims-inbound@tpa.example")
    assert "CLM-1001" not in inspected(address, client_of(outsider))
    key_revoke(key=offer.message.key, actor="Test")
    assert "Its key was revoked" in inspected(address)
    sql("UPDATE mailsec_outboundmessage SET amount = 1")
    assert "record was altered" in inspected(address)
