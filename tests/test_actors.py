"""Every service checks its own actor, whichever page, API call, admin button or command reaches it."""

import ast
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import pytest
from allauth.mfa.models import Authenticator
from django.apps import apps

from accounts.errors import Forbidden
from accounts.models import ApiToken, Role, User
from claims.events import delivery, endpoints
from claims.importing import imports
from claims.models import Dismissal, EventDelivery, EventEndpoint, KnownPayee, MessageTemplate, Relay, Release
from claims.services import (
    claims,
    dismissals,
    downloads,
    draft_files,
    known_payees,
    messages,
    parties,
    payments,
    proposals,
    reissues,
    relays,
    replies,
    stops,
    templates,
    uploads,
)
from mailsec import intake, keys, mailboxes, phrases, resending
from mailsec.models import Mailbox, OutboundMessage, Phrase
from mailsec.outbound import Draft, File
from people import api_tokens, profile, second_admin, users
from reviewqueue.evidence import export
from reviewqueue.services import approval, challenges, decisions, items
from tests import factories
from tests.factories import PARTY
from tests.refusals import refused

ROOT = Path(__file__).parent.parent
PACKAGES = ("accounts", "audit", "claims", "config", "mailsec", "outreach", "people", "portal", "reviewqueue")

# Each kind of user, with their role and their other fields.
CAST = {
    "admin": (Role.ADMIN, {}),
    "adjuster": (Role.ADJUSTER, {}),
    "reviewer": (Role.REVIEWER, {}),
    "auditor": (Role.AUDITOR, {}),
    "downloader": (Role.AUDITOR, {"may_download_mail": True}),
    "payer": (Role.REVIEWER, {"is_service": True}),
    "relay": (Role.AUDITOR, {"is_service": True}),
}
# Who may call a service. The first of each is the one who then calls it successfully.
ADMINS = ("admin",)
EDITORS = ("adjuster", "admin")
PEOPLE_WHO_DECIDE = ("reviewer", *EDITORS)
DECIDERS = (*PEOPLE_WHO_DECIDE, "payer")
MEMBERS = tuple(CAST)

DRAFT = Draft("Hello", "Dear Sample Bakery")
MAIL = b"From: a@else.example\r\nSubject: Hello\r\n\r\nIs it paid?"


class Office:
    """One mailbox's users, and whichever of its records a service needs, each made when it is first asked for."""

    def __init__(self, mailbox):
        self.mailbox = mailbox
        self.cast = {name: factories.user(name, role, mailbox, **fields) for name, (role, fields) in CAST.items()}
        Relay.objects.create(user=self.cast["relay"], mailbox=mailbox, trusted_receiver="gateway.example")
        self.author = factories.user("author", Role.ADJUSTER, mailbox)
        self.claim = factories.claim(mailbox, self.author)

    @cached_property
    def offer(self):
        return factories.offer(self.claim, self.author)

    @cached_property
    def item(self):
        return factories.answer(self.offer, "I approve, but when will it arrive?").review

    @cached_property
    def endpoint(self):
        endpoint = EventEndpoint(mailbox=self.mailbox, name="Payer", url="http://127.0.0.1:9/pay", pays=True)
        return endpoints.endpoint_save(endpoint=endpoint, secret=endpoints.new_secret(), actor="Test")

    @cached_property
    def released(self):
        factories.answer(self.offer)
        return Release.objects.get()

    def delivery(self, **fields):
        return EventDelivery.objects.create(event=self.released.event, endpoint=self.endpoint, pays=True, **fields)

    def message(self, state):
        OutboundMessage.objects.filter(pk=self.offer.pk).update(state=state)
        return self.offer.message

    def waiting_payment(self):
        changed(self.mailbox, release_wait_seconds=900).save()
        return factories.answer(self.offer).payment

    def program(self):
        return factories.user("program", Role.ADJUSTER, self.mailbox, is_service=True)

    def token(self):
        api_tokens.api_token_issue(user=self.program(), days=1, actor="Test")
        return ApiToken.objects.get()

    def revoked_key(self):
        keys.key_revoke(key=self.offer.message.key, actor="Test")
        return self.offer.message.key

    def with_totp(self):
        return Authenticator.objects.create(user=self.author, type="totp", data={}).user

    def unconfirmed(self):
        changed(self.author, unconfirmed_by=factories.user("changer", Role.ADMIN, self.mailbox)).save()
        return self.author

    def known_payee(self):
        return KnownPayee(mailbox=self.mailbox, name="Sample Garage", key="samplegarage", limit=50_000)

    def proposal(self):
        proposer = factories.user("proposer", Role.ADMIN, self.mailbox)
        return mailboxes.mailbox_update(mailbox=self.mailbox, changes={"cool_off_days": 0}, actor=proposer)

    def template(self):
        return MessageTemplate(mailbox=self.mailbox, name="Ours", subject="Hello", body="Dear {party}")

    def upload(self):
        return {"mailbox": self.mailbox, "filename": "claims.csv", "content": b"reference,title\nCLM-2,Flood\n"}

    def confirmation(self):
        job = imports.import_upload(**self.upload(), actor=self.cast["adjuster"])
        return {"job": job, "digest": imports.import_preview(job)[1].digest}


def changed(row, **fields):
    for name, value in fields.items():
        setattr(row, name, value)
    return row


def saved(row):
    row.save()
    return row


# Each service, who may call it, and arguments with which it succeeds for them.
SERVICES = {
    api_tokens.api_token_issue: (ADMINS, lambda o: {"user": o.program(), "days": 1}),
    api_tokens.api_token_revoke: (ADMINS, lambda o: {"token": o.token()}),
    approval.review_approve: (
        PEOPLE_WHO_DECIDE,
        lambda o: {"item": o.item, "confirmation": approval.confirmation_for(o.item)},
    ),
    challenges.review_challenge: (DECIDERS, lambda o: {"item": o.item}),
    claims.claim_assign: (EDITORS, lambda o: {"claim": o.claim, "assignee": None}),
    claims.claim_close: (EDITORS, lambda o: {"claim": o.claim}),
    claims.claim_create: (EDITORS, lambda o: {"mailbox": o.mailbox, "reference": "CLM-2"}),
    claims.claim_hold: (DECIDERS, lambda o: {"claim": o.claim, "reason": "Checking"}),
    claims.claim_reopen: (EDITORS, lambda o: {"claim": claims.claim_close(claim=o.claim, actor=o.author)}),
    claims.claim_update: (EDITORS, lambda o: {"claim": o.claim, "title": "Flood"}),
    claims.note_add: (DECIDERS, lambda o: {"claim": o.claim, "text": "Called them."}),
    decisions.call_back_record: (
        PEOPLE_WHO_DECIDE,
        lambda o: {"item": o.item, "phone": PARTY.phone, "spoke_to": "The owner", "confirmed": True},
    ),
    decisions.review_accept: (DECIDERS, lambda o: {"item": o.item}),
    decisions.review_attach: (
        DECIDERS,
        lambda o: {"item": factories.receive(o.mailbox, MAIL).review, "claim": o.claim},
    ),
    decisions.review_decline: (DECIDERS, lambda o: {"item": o.item}),
    decisions.review_reject: (DECIDERS, lambda o: {"item": o.item, "ground": "spam"}),
    delivery.delivery_redeliver: (ADMINS, lambda o: {"delivery": o.delivery()}),
    delivery.release_reassign: (
        ADMINS,
        lambda o: {"delivery": o.delivery(bound_url="http://127.0.0.1:9/old"), "reason": "Checked."},
    ),
    dismissals.warning_dismiss: (EDITORS, lambda o: {"link": o.offer, "topic": "mail"}),
    dismissals.warning_restore: (
        EDITORS,
        lambda o: {"link": o.offer, "topic": saved(Dismissal(message=o.offer.message, topic="mail")).topic},
    ),
    downloads.download_record: (("downloader",), lambda o: {"reply": o.item.reply}),
    draft_files.draft_file_keep: (EDITORS, lambda o: {"claim": o.claim, "file": File("a.txt", "text/plain", b"A")}),
    endpoints.endpoint_save: (ADMINS, lambda o: {"endpoint": changed(o.endpoint, url="http://127.0.0.1:9/new")}),
    endpoints.endpoint_secret_rotate: (ADMINS, lambda o: {"endpoint": o.endpoint}),
    export.evidence_export: (MEMBERS, lambda o: {"payment": o.offer.payment}),
    imports.import_confirm: (EDITORS, lambda o: o.confirmation()),
    imports.import_upload: (EDITORS, lambda o: o.upload()),
    intake.mail_reprocess: (ADMINS, lambda o: {"mail": o.item.reply.mail}),
    items.review_assign: (DECIDERS, lambda o: {"item": o.item, "assignee": o.author}),
    items.review_take: (DECIDERS, lambda o: {"item": o.item}),
    keys.key_revoke: (ADMINS, lambda o: {"key": o.mailbox.keys.get()}),
    keys.key_rotate: (ADMINS, lambda o: {"mailbox": o.mailbox}),
    known_payees.known_payee_remove: (ADMINS, lambda o: {"payee": saved(o.known_payee())}),
    known_payees.known_payee_save: (ADMINS, lambda o: {"payee": o.known_payee()}),
    mailboxes.mailbox_connect: (
        (*ADMINS, "outsider"),
        lambda o: {"mailbox": Mailbox(address="new@tpa.example", name="New")},
    ),
    mailboxes.mailbox_update: (ADMINS, lambda o: {"mailbox": o.mailbox, "changes": {"allow_self_approval": True}}),
    messages.message_preview: (EDITORS, lambda o: {"claim": o.claim, "to": PARTY.email, "draft": DRAFT}),
    messages.message_send: (EDITORS, lambda o: {"claim": o.claim, "to": PARTY.email, "draft": DRAFT}),
    messages.offer_repeat: (DECIDERS, lambda o: {"payment": o.offer.payment, "subject": "Again", "body": "Hello"}),
    messages.question_send: (DECIDERS, lambda o: {"party": o.offer.party, "subject": "You?", "body": "Hello"}),
    parties.party_add: (EDITORS, lambda o: {"claim": o.claim, "details": replace(PARTY, email="b@bakery.example")}),
    parties.party_remove: (EDITORS, lambda o: {"party": o.offer.party}),
    parties.party_update: (EDITORS, lambda o: {"party": o.offer.party, "details": replace(PARTY, name="Renamed")}),
    payments.payment_report: (("payer",), lambda o: {"payment": o.released.payment, "state": "paid"}),
    payments.payment_withdraw: (EDITORS, lambda o: {"payment": o.offer.payment}),
    phrases.phrase_add: (ADMINS, lambda o: {"phrase": Phrase(kind="approve", text="Okey dokey")}),
    phrases.phrase_delete: (ADMINS, lambda o: {"phrase": saved(Phrase(kind="approve", text="Okey dokey"))}),
    proposals.proposal_confirm: (ADMINS, lambda o: {"proposal": o.proposal()}),
    proposals.proposal_drop: (ADMINS, lambda o: {"proposal": o.proposal()}),
    reissues.offers_reissue: (ADMINS, lambda o: {"key": o.revoked_key()}),
    relays.mail_relay: (("relay",), lambda o: {"raw": MAIL, "recipient": o.mailbox.address}),
    relays.relay_save: (ADMINS, lambda o: {"relay": changed(Relay.objects.get(), trusted_receiver="else.example")}),
    resending.message_resolve: (EDITORS, lambda o: {"message": o.message("unknown"), "sent": True}),
    resending.message_retry: (EDITORS, lambda o: {"message": o.message("failed")}),
    second_admin.user_confirm: (ADMINS, lambda o: {"user": o.unconfirmed()}),
    templates.template_delete: (ADMINS, lambda o: {"template": saved(o.template())}),
    templates.template_save: (ADMINS, lambda o: {"template": o.template()}),
    uploads.mail_upload: (DECIDERS, lambda o: {"claim": o.claim, "data": MAIL}),
    users.user_password_set: (ADMINS, lambda o: {"user": o.author, "password": "a long sample phrase"}),
    stops.payment_stop: (DECIDERS, lambda o: {"payment": o.waiting_payment()}),
    users.user_save: (ADMINS, lambda o: {"user": changed(o.author, role=Role.REVIEWER)}),
    users.user_totp_reset: (ADMINS, lambda o: {"user": o.with_totp()}),
}

# These do nothing for somebody who has nothing to do, instead of refusing. Each has its own test below.
QUIET_SERVICES = {"replies_mark_read", "review_take_next"}

# Only other services call these, after their own check. Private functions are steps of their module by definition.
INNER_STEPS = {
    # The checks themselves, and the questions that they ask.
    *("ensure_admin_of", "ensure_manages", "manages", "may_confirm", "approval_refusals", "lock_users", "item_lock"),
    "needs_second_admin",
    # They name the actor in the trail.
    *("audit_record", "item_audit"),
    # Parts of a change that several services share, or that the worker makes too.
    *("key_add", "membership_set", "party_insert", "require_confirmation"),
    *("proposal_open", "proposal_close", "proposals_outdate", "policy_proposal_apply", "payee_proposal_apply"),
    *("message_build", "message_move", "message_revoke", "payment_close", "payment_decline"),
    *("offer_revoke", "wait_end"),
}


@pytest.fixture
def office(mailbox, outsider):
    office = Office(mailbox)
    office.cast["admin"].mailboxes.add(outsider.mailboxes.get())  # Phrases need an admin of every mailbox.
    return office


@pytest.fixture
def wrong_actors(office, outsider):
    """`wrong_actors(allowed)` yields every other kind of user, then each allowed one while they are switched off."""
    changed(outsider, may_download_mail=True).save()
    everybody = office.cast | {"outsider": outsider}

    def wrong(allowed):
        yield from (user for name, user in everybody.items() if name not in allowed)
        for name in allowed:
            changed(everybody[name], is_active=False).save()
            yield everybody[name]
            changed(everybody[name], is_active=True).save()

    return wrong


def every_row():
    models = apps.get_models(include_auto_created=True)
    return {model: list(model._base_manager.order_by("pk").values_list()) for model in models}


@pytest.mark.parametrize("service", SERVICES, ids=lambda service: service.__name__)
def test_a_service_refuses_every_wrong_actor_and_writes_nothing(office, wrong_actors, service):
    allowed, arguments_in = SERVICES[service]
    arguments = arguments_in(office)

    for actor in wrong_actors(allowed):
        before = every_row()
        with pytest.raises(Forbidden):
            service(**arguments, actor=actor)
        assert every_row() == before, actor

    # The same call works for the right user, so each refusal was about the actor alone.
    service(**arguments, actor=office.cast[allowed[0]])
    assert every_row() != before or service is messages.message_preview


def test_every_function_that_takes_an_actor_is_accounted_for():
    found = [
        node.name
        for package in PACKAGES
        for path in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef) and not node.name.startswith("_")
        if "actor" in [argument.arg for argument in (*node.args.posonlyargs, *node.args.args, *node.args.kwonlyargs)]
    ]

    assert sorted(found) == sorted([*(service.__name__ for service in SERVICES), *QUIET_SERVICES, *INNER_STEPS])


def test_only_somebody_who_decides_in_its_mailbox_is_handed_the_next_item(office, wrong_actors, outsider):
    item = office.item

    for actor in wrong_actors(DECIDERS):
        before = every_row()
        if actor == outsider:
            assert items.review_take_next(actor=actor) is None
        else:
            with pytest.raises(Forbidden):
                items.review_take_next(actor=actor)
        assert every_row() == before, actor

    assert items.review_take_next(actor=office.cast["reviewer"]) == item


def test_only_an_editor_in_its_mailbox_marks_an_unassigned_claims_replies_read(office, wrong_actors):
    unread = office.item.reply.claim.replies.filter(read_at=None)
    claim = claims.claim_assign(claim=office.claim, assignee=None, actor=office.author)

    for actor in wrong_actors(EDITORS):
        replies.replies_mark_read(claim=claim, actor=actor)
        assert unread.exists(), actor

    replies.replies_mark_read(claim=claim, actor=office.cast["adjuster"])
    assert not unread.exists()


def test_an_admin_cannot_make_a_relay_of_another_mailboxs_service_user(office, outsider):
    relay = Relay(user=office.program(), mailbox=outsider.mailboxes.get(), trusted_receiver="gateway.example")

    with refused("not_your_user"):
        relays.relay_save(relay=relay, actor=outsider)

    assert not Relay.objects.filter(user=relay.user).exists()


def test_a_user_who_is_switched_off_cannot_change_their_own_settings(adjuster):
    changed(adjuster, is_active=False).save()

    with refused("inactive_user"):
        profile.time_zone_set(user=adjuster, time_zone="America/Chicago")

    assert User.objects.get(pk=adjuster.pk).time_zone == "UTC"
