import base64
import io
import zipfile
from email import message_from_bytes, policy

import pytest

from accounts.models import Role, User
from audit.models import AuditEntry
from claims.models import ClaimMessage, MessageTemplate, Release
from mailsec.models import OutboundMessage
from mailsec.outbound import message_compose
from reviewqueue.models import CallBack
from tests import factories
from tests.api.calling import OFFER, Api, failure, ok, token_for
from tests.queries import queries_run


def secret_of(link):
    return message_compose(link.message).reply_to.partition("@")[0].rpartition(".")[2]


def test_a_claim_can_be_changed_held_closed_and_noted(api, claim, reviewer):
    path = f"/claims/{claim.pk}/"
    changed = ok(api.patch(path, {"assignee": "reviewer"}))
    assert (changed["title"], changed["assignee"]) == ("Hail damage", "reviewer")
    assert failure(api.patch(path, {"title": "Half done", "assignee": "claims-system"}))[1] == "bad_assignee"
    changed = ok(api.patch(path, {"assignee": None}))
    assert (changed["title"], changed["assignee"]) == ("Hail damage", None)

    assert ok(api.post(f"{path}hold/", {"reason": "Checking"}))["hold_reason"] == "Checking"
    assert failure(api.post("/messages/", OFFER))[:2] == (409, "claim_on_hold")
    assert (api.listed("/claims/", state="on_hold"), api.listed("/claims/", state="open")) == ([claim.pk], [])
    assert [ok(api.post(f"{path}{step}/"))["state"] for step in ("reopen", "close")] == ["open", "closed"]

    ok(api.post(f"{path}notes/", {"text": "Called the roofer."}), 201)
    assert api.listed(f"{path}notes/", "text") == ["Called the roofer."]
    assert AuditEntry.objects.get(action="claim.held").actor_name == "claims-system"


def test_a_reference_may_hold_slashes_and_recur_in_another_mailbox(api, service):
    service.mailboxes.add(factories.mailbox("other@tpa.example"))
    body = {"reference": "2026/007.a", "parties": [{"name": "Sample Bakery", "email": OFFER["to"]}]}
    assert failure(api.post("/claims/", body)) == (400, "mailbox_needed", "mailbox")
    for address in ("claims-inbound@tpa.example", "OTHER@tpa.example"):
        made = ok(api.post("/claims/", {**body, "mailbox": address}), 201)
    again = {**body, "reference": "2026/007.A", "mailbox": address}
    assert failure(api.post("/claims/", again)) == (409, "claim_exists", "reference")

    assert api.listed("/claims/", reference="2026/007.A", mailbox=address) == [made["id"]]
    offer = {**OFFER, "claim": "2026/007.a"}
    assert failure(api.post("/messages/", offer)) == (400, "mailbox_needed", "mailbox")
    assert ok(api.post("/messages/", {**offer, "mailbox": address}), 202)["claim_id"] == made["id"]


def test_parties_obey_the_cool_off(api, offer):
    roofer = {"name": "Sample Roofing", "email": "office@roofing.example", "role": "contractor"}
    added = ok(api.post(f"/claims/{offer.claim_id}/parties/", roofer), 201)
    assert added["email_cooling_until"]
    changed = ok(api.patch(f"/parties/{offer.party_id}/", {"email": "New@bakery.example"}))
    assert (changed["email"], changed["phone"]) == ("new@bakery.example", factories.PARTY.phone)
    assert (bool(changed["email_cooling_until"]), changed["phone_cooling_until"]) == (True, None)
    assert "address_changed" in factories.answer(offer).reasons

    assert ok(api.call("DELETE", f"/parties/{added['id']}/"))["removed_at"]
    assert api.listed("/parties/", removed="true") == [added["id"]]
    assert [each["id"] for each in ok(api.get(f"/claims/{offer.claim_id}/"))["parties"]] == [offer.party_id]


@pytest.mark.parametrize(
    ("given", "currency", "shown"), [("0.1", "usd", "0.10"), ("900", "JPY", "900"), ("1.5", "KWD", "1.500")]
)
def test_amounts_are_shown_in_minor_units(api, claim, given, currency, shown):
    payment = {"amount": given, "currency": currency, "payee": "Sample Bakery LLC"}
    assert ok(api.post("/messages/", {**OFFER, "payment": payment}), 202)["payment"]["amount"] == shown


def test_an_offer_above_the_tokens_authority_is_refused(api, claim):
    answer = api.post("/messages/", {**OFFER, "payment": {**OFFER["payment"], "amount": "100000.01"}})
    assert failure(answer) == (403, "over_authority", "payment.amount")


def test_an_offer_can_be_previewed_followed_replaced_and_withdrawn(api, offer):
    body = {**OFFER, "follows": offer.message.ref, "replaces": str(offer.payment_id)}
    assert "USD 1,200.50" in ok(api.post("/messages/preview/", body))["html"]
    assert ClaimMessage.objects.count() == 1

    second = ok(api.post("/messages/", body), 202)
    assert second["follows"] == offer.message.ref
    assert failure(api.post("/messages/", body))[:2] == (409, "payment_not_open")
    path = f"/payments/{second['payment']['id']}/"
    assert failure(api.post(f"{path}report/", {"state": "paid"}))[:2] == (409, "bad_payment_state")
    assert ok(api.post(f"{path}withdraw/", {"reason": "Sent in error"}))["release"] is None
    assert api.listed("/payments/", "state", claim="clm-1001") == ["withdrawn", "replaced"]


def test_attachments_go_in_and_come_back(api, claim):
    content = bytes(range(256)) * 20_000
    files = [{"filename": "estimate é.pdf", "content": base64.encodebytes(content).decode()}]
    message = ok(api.post("/messages/", {**OFFER, "attachments": files}), 202)
    [file] = message["attachments"]
    assert (file["content_type"], file["size"]) == ("application/pdf", len(content))
    assert api.get(f"/messages/{message['ref']}/attachments/{file['id']}/").content == content

    other = ok(api.post("/messages/", OFFER), 202)
    assert failure(api.get(f"/messages/{other['ref']}/attachments/{file['id']}/"))[0] == 404
    broken = {**OFFER, "attachments": [{"filename": "a.pdf", "content": "é!"}]}
    assert failure(api.post("/messages/", broken)) == (400, "bad_base64", "attachments.0.content")


def test_a_message_of_unknown_fate_is_settled_before_it_is_sent_again(api, claim):
    path = f"/messages/{ok(api.post('/messages/', OFFER), 202)['ref']}/"
    OutboundMessage.objects.update(state="unknown")
    assert failure(api.post(f"{path}retry/"))[:2] == (409, "not_failed")
    assert ok(api.post(f"{path}resolve/", {"sent": False}))["state"] == "failed"
    assert ok(api.post(f"{path}retry/"), 202)["state"] == "queued"


def test_a_reply_shows_no_token(api, offer):
    address = message_compose(offer.message).reply_to
    reply = factories.answer(
        offer, f"Is {address} right? Or {address.replace(secret_of(offer), chr(10) + secret_of(offer))}"
    )
    answer = api.get(f"/replies/{reply.pk}/")
    assert ok(answer)["text"].startswith("Is claims-inbound+")
    assert secret_of(offer) not in answer.content.decode()


def test_raw_mail_and_attached_mail_need_the_permission_and_are_audited(api, offer, mailbox):
    mail = message_from_bytes(factories.reply_to(offer), policy=policy.SMTP)
    mail.add_attachment(b"<script>", maintype="text", subtype="html", filename="page.html")
    mail.add_attachment(factories.as_received(offer), maintype="application", subtype="octet-stream", filename="a.eml")
    raw = mail.as_bytes()
    path = f"/replies/{factories.receive(mailbox, raw).pk}/"

    assert [(file["index"], file["filename"]) for file in ok(api.get(path))["attachments"]] == [
        (0, "page.html"),
        (1, "a.eml"),
    ]
    page = api.get(f"{path}attachments/0/")
    assert (page.content, page["Content-Type"]) == (b"<script>", "application/octet-stream")
    assert failure(api.get(f"{path}attachments/2/"))[0] == 404
    for guarded in ("raw/", "attachments/1/"):
        assert failure(api.get(path + guarded))[:2] == (403, "may_not_download")

    User.objects.update(may_download_mail=True)
    assert api.get(f"{path}raw/").content == raw
    assert AuditEntry.objects.get(action="mail.downloaded").actor_name == "claims-system"


def test_a_release_with_no_payer_is_shown_as_waiting(api, offer, adjuster):
    factories.offer(offer.claim, adjuster)
    factories.answer(offer)
    [payment] = ok(api.get("/payments/", undelivered="true"))["results"]
    assert (payment["id"], payment["release"]["progress"]) == (str(offer.payment_id), "no_payer")
    assert api.listed("/payments/", "state", undelivered="false") == ["open"]


def test_a_payments_evidence_is_exported_without_original_mail_and_audited(api, offer):
    factories.answer(offer)
    names = zipfile.ZipFile(io.BytesIO(api.get(f"/payments/{offer.payment_id}/evidence/").content)).namelist()
    assert "case.html" in names
    assert AuditEntry.objects.get(action="evidence.exported").after["original_mail_of"] == []


def test_no_token_can_approve_or_record_a_call_back(offer, mailbox):
    api = Api(token_for(factories.user("mighty", Role.ADMIN, mailbox, limit=10**9, is_service=True)))
    path = f"/reviews/{factories.answer(offer, 'Approve, I think?').review.pk}/"
    for step in ("approve", "call-backs"):
        assert failure(api.post(f"{path}{step}/", {"confirmed": True}))[:2] == (403, "needs_a_person")
    assert (Release.objects.count(), CallBack.objects.count(), ok(api.get(path))["state"]) == (0, 0, "open")


@pytest.mark.parametrize(
    ("step", "body", "state", "payment"),
    [
        ("accept", {}, "accepted", "open"),
        ("decline", {}, "declined", "declined"),
        ("reject", {"ground": "spam"}, "rejected", "open"),
    ],
)
def test_an_item_is_decided_once(api, offer, step, body, state, payment):
    item = factories.answer(offer, "Could we talk first?").review
    assert api.listed("/reviews/", waiting="true", reply=item.reply_id, overdue="false") == [item.pk]
    decided = ok(api.post(f"/reviews/{item.pk}/{step}/", {**body, "note": "Seen."}))
    assert (decided["state"], decided["payment"]["state"], decided["decisions"][0]["note"]) == (state, payment, "Seen.")
    assert failure(api.post(f"/reviews/{item.pk}/{step}/", body))[:2] == (409, "already_decided")
    assert api.listed("/reviews/", waiting="true") == api.listed("/reviews/", state="open") == []
    assert api.listed("/reviews/", state=state) == [item.pk]


def test_stray_mail_is_attached_assigned_and_challenged(api, offer, mailbox, reviewer):
    path = f"/reviews/{factories.receive(mailbox, b'From: a@stranger.example' + bytes([10, 10]) + b'Yes').review.pk}/"
    attached = ok(api.post(f"{path}attach/", {"claim": "clm-1001", "payment": str(offer.payment_id)}))
    assert (attached["reply"]["claim"], attached["payment"]["id"]) == ("CLM-1001", str(offer.payment_id))
    assert ok(api.post(f"{path}assign/", {"assignee": "reviewer"}))["assignee"] == "reviewer"
    assert [len(api.listed("/reviews/", assignee=name, state="open")) for name in ("Reviewer", "nobody")] == [1, 0]
    [challenge] = ok(api.post(f"{path}challenge/"), 202)["challenges"]
    assert ok(api.get(f"/messages/{challenge['message']}/"))["to"] == factories.PARTY.email


def test_templates_are_those_of_the_tokens_mailboxes(api, mailbox):
    for name, owner in [("Shared", None), ("Ours", mailbox), ("Theirs", factories.mailbox("other@tpa.example"))]:
        MessageTemplate.objects.create(name=name, mailbox=owner, subject="Hello", body="Dear {party}")
    assert api.listed("/templates/", "name") == ["Ours", "Shared"]


@pytest.mark.parametrize("path", ["claims", "parties", "messages", "replies", "payments", "reviews"])
def test_a_list_pages_through_every_row_and_its_queries_do_not_grow(api, mailbox, adjuster, path):
    def add(number):
        claim = factories.claim(mailbox, adjuster, f"CLM-{number}")
        first = factories.offer(claim, adjuster)
        factories.answer(first)
        item = factories.answer(factories.offer(claim, adjuster, follows=first), "Could we talk first?").review
        ok(api.post(f"/reviews/{item.pk}/challenge/"), 202)
        ok(api.post(f"/reviews/{item.pk}/accept/"))
        ok(api.patch(f"/parties/{first.party_id}/", {"email": "new@bakery.example"}))

    add(0)
    with queries_run() as few:
        ok(api.get(f"/{path}/"))
    add(1)
    add(2)
    with queries_run() as many:
        everything = ok(api.get(f"/{path}/"))["results"]
    assert 0 < len(many) <= len(few)

    page = ok(api.get(f"/{path}/", page_size=2))
    seen = page["results"]
    add("later")
    while page["next"]:
        page = ok(api.get(page["next"].partition("/api/v1")[2]))
        seen += page["results"]
    assert seen == everything
    assert len(seen) >= 3
