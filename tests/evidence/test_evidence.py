"""Exporting a payment's case, and checking the file with nothing but the public key."""

import base64
import email
import hashlib
import io
import json
import random
import subprocess
import warnings
import zipfile
from email.policy import default

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from django.urls import reverse

from accounts.models import Role
from audit.identity import installation_key
from audit.models import AuditEntry
from audit.signatures import public_key_text
from claims.evidence.archive import NotGenuine, build_archive, open_archive
from claims.evidence.command import main
from claims.services.stops import payment_stop
from mailsec.intake import mail_bytes, mail_reprocess
from mailsec.tokens import Carrier, sign_token
from reviewqueue.evidence.export import evidence_export
from reviewqueue.services.approval import confirmation_for, review_approve
from reviewqueue.services.decisions import call_back_record, review_accept, review_attach
from tests import factories
from tests.commands import command
from tests.demo import COUNTERSIGN, clean_environment
from tests.pages.stories import fresh_mail, set_policy
from tests.sql import sql_past_triggers

SAMPLE_KEY = Ed25519PrivateKey.from_private_bytes(bytes(range(32)))


@pytest.fixture
def auditor(mailbox):
    return factories.user("auditor", Role.AUDITOR, mailbox, may_download_mail=True)


@pytest.fixture
def reviewed(offer, reviewer):
    """Paid by a person, after a call-back."""
    item = factories.answer(offer, "APPROVE, to my new bank account <script>alert(1)</script>").review
    call_back_record(item=item, phone=factories.PARTY.phone, spoke_to="The owner", confirmed=True, actor=reviewer)
    review_approve(item=item, confirmation=confirmation_for(item), note="Same payee.", actor=reviewer)
    return offer.payment


@pytest.fixture
def verify(tmp_path, capsys):
    def verified(data, key=None):
        (tmp_path / "case.zip").write_bytes(data)
        key = key or public_key_text(installation_key().public_key())
        return main(["verify", str(tmp_path / "case.zip"), "--public-key", key]), capsys.readouterr().out

    return verified


def entries_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def packed(entries):
    buffer = io.BytesIO()
    with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries:
            archive.writestr(name, content)
    return buffer.getvalue()


def readable(files):
    """Every file's text, with mail decoded."""
    mails = (email.message_from_bytes(data, policy=default) for name, data in files.items() if name.endswith(".eml"))
    parts = [part.get_payload(decode=True) or b"" for mail in mails for part in mail.walk()]
    return b"".join([*files.values(), *parts]).decode(errors="replace").lower()


def signatures_of(link):
    message = link.message
    return [sign_token(message.signed_fields(), carrier, message.key.secret()).mac for carrier in Carrier]


def test_one_click_gives_a_file_that_verifies_with_no_database_or_settings(client, reviewed, auditor, tmp_path):
    client.force_login(auditor)
    response = client.post(reverse("payment_evidence", args=[reviewed.pk]))
    (tmp_path / "case.zip").write_bytes(response.content)
    key = command("audit", "public-key")[1].strip()

    arguments = [*COUNTERSIGN, "evidence", "verify", tmp_path / "case.zip", "--public-key", key]
    result = subprocess.run(arguments, env=clean_environment(), capture_output=True, text=True)

    assert result.returncode == 0, result.stdout + result.stderr
    assert "USD 1200.50 to Sample Bakery LLC, on claim CLM-1001" in result.stdout
    assert response["Content-Disposition"].startswith('attachment; filename="evidence-CLM-1001-')
    assert AuditEntry.objects.get(action="evidence.exported").actor == auditor


def test_the_case_holds_the_mail_the_verdict_the_decision_and_the_trail(reviewed, auditor):
    files = entries_of(evidence_export(payment=reviewed, actor=auditor))
    case, page = json.loads(files["case.json"]), files["case.html"].decode()
    (reply,) = case["received"]

    assert files[reply["original"]] == mail_bytes(reviewed.replies.get().mail)
    assert b"Settlement offer" in files[case["sent"][0]["copy"]]
    assert [(row["action"], row["by"]) for row in reply["decisions"]] == [("approve", "reviewer")]
    assert reply["verdicts"][0]["mentions_bank_details"]
    assert case["trail"][-1]["action"] == "payment.released"
    assert "The owner confirmed the payment" in page
    assert "&lt;script&gt;" in page
    assert "<script>" not in page


def exported(payment, auditor, verify):
    data = evidence_export(payment=payment, actor=auditor)
    assert verify(data)[0] == 0
    files = entries_of(data)
    return json.loads(files["case.json"]), " ".join(files["case.html"].decode().split())


def test_the_waiting_period_its_stop_and_an_unanswered_call_are_told(offer, mailbox, reviewer, auditor, verify):
    set_policy(mailbox, release_wait_seconds=900)
    yes = factories.answer(offer)
    case, page = exported(offer.payment, auditor, verify)
    assert case["payment"]["release_at"]
    assert "No money was released. It has been approved" in page

    payment_stop(payment=offer.payment, reason="Wrong payee", actor=reviewer)
    call_back_record(item=yes.review, phone=factories.PARTY.phone, confirmed=None, actor=reviewer)
    case, page = exported(offer.payment, auditor, verify)
    ((period,), (reply,)) = case["payment"]["waiting_periods"], case["received"]
    assert (case["payment"]["release_at"], period["stop"]["by"]) == (None, "reviewer")
    assert (reply["call_backs"], len(reply["unanswered_calls"])) == ([], 1)
    for words in ("Wrong payee", "accepted, then stopped and held for review", "nobody answered"):
        assert words in page
    assert "did not confirm" not in page
    assert "It has been approved" not in page


def test_mail_that_held_or_disputed_the_payment_is_in_its_case(offer, mailbox, reviewer, auditor, verify):
    held = fresh_mail(mailbox, "Please wait a moment.")
    review_accept(item=held.review, actor=reviewer)
    yes = factories.answer(offer)
    objection = fresh_mail(mailbox, "DECLINE")
    review_attach(
        item=objection.review, claim=factories.claim(mailbox, offer.payment.requested_by, "CLM-2"), actor=reviewer
    )
    fresh_mail(mailbox, "Please wait.", sender="else@other.example")

    case, page = exported(offer.payment, auditor, verify)

    assert [reply["id"] for reply in case["received"]] == [held.pk, yes.pk, objection.pk]
    assert [(row["reply_id"], row["delivered_at"]) for row in case["payment"]["disputes"]] == [(objection.pk, None)]
    assert "the payment system had not accepted the news" in page
    assert page.count("This mail does not answer the offer") == 2
    assert "waiting period" not in page


def test_only_people_of_the_mailbox_can_export(client, offer, outsider, adjuster):
    address = reverse("payment_evidence", args=[offer.payment_id])
    assert client.post(address).url.startswith("/accounts/login/")
    client.force_login(outsider)
    assert client.post(address).status_code == 404
    client.force_login(adjuster)
    assert client.get(address).status_code == 405


@pytest.mark.parametrize("style", ["outlook", "gmail"])
def test_no_token_is_exported_while_it_could_still_pay(offer, auditor, style):
    factories.answer(offer, "Let me think.", style)

    files = entries_of(evidence_export(payment=offer.payment, actor=auditor))

    assert not any("original" in name for name in files)
    assert offer.message.ref in readable(files)
    assert not any(mac[:8] in readable(files) for mac in signatures_of(offer))
    assert offer.message.key.secret() not in b"".join(files.values())


def test_mail_that_quotes_another_open_offer_is_only_exported_masked(offer, claim, adjuster, auditor):
    other = factories.offer(claim, adjuster, "99.00")
    token = str(sign_token(other.message.signed_fields(), Carrier.ADDRESS, other.message.key.secret()))
    factories.answer(offer)
    factories.answer(offer, f"See https://links.example/?to={token.replace('.', '%2E')}")

    files = entries_of(evidence_export(payment=offer.payment, actor=auditor))

    assert sum("original" in name for name in files) == 1
    assert not any(mac[:8] in readable(files) for mac in signatures_of(other))


def test_raw_mail_needs_the_right_to_download_it(reviewed, offer, reviewer, verify):
    data = evidence_export(payment=reviewed, actor=reviewer)

    assert not any(mac[:8] in readable(entries_of(data)) for mac in signatures_of(offer))
    assert verify(data)[0] == 0


def test_a_reply_that_was_reprocessed_and_moved_between_claims_still_verifies(offer, adjuster, reviewer, verify):
    elsewhere = factories.claim(offer.claim.mailbox, adjuster, "CLM-2002")
    reply = factories.receive(offer.claim.mailbox, b"From: a@else.example\r\nSubject: Hello\r\n\r\nIs it paid?")
    review_attach(item=reply.review, claim=elsewhere, actor=reviewer)
    mail_reprocess(mail=reply.mail, actor="Test")
    review_attach(item=reply.review, claim=offer.claim, payment=offer.payment, actor=reviewer)

    data = evidence_export(payment=offer.payment, actor=reviewer)

    assert verify(data)[0] == 0
    assert len(json.loads(entries_of(data)["case.json"])["received"][0]["verdicts"]) == 2


@pytest.mark.parametrize(
    ("statement", "complaint"),
    [
        ("UPDATE mailsec_verdict SET confidence = 'medium'", "is not the one in the trail"),
        ("UPDATE mailsec_rawmail SET content = content || 'x'", "is not the one that arrived"),
        ("UPDATE reviewqueue_decision SET note = 'Other.'", "The decisions on"),
        ("DELETE FROM reviewqueue_decision", "The decisions on"),
        ("DELETE FROM reviewqueue_callback", "The call-backs on"),
        ("UPDATE claims_payment SET amount = 5", "terms are not those in the trail"),
        ("UPDATE claims_payment SET state = 'open'", "the trail left it released"),
        ("UPDATE mailsec_outboundmessage SET recipient = 'x@else.example'", "not as it was signed and sent"),
        ("UPDATE audit_auditentry SET actor_name = 'x' WHERE action = 'review.approved'", "was edited"),
    ],
)
def test_records_altered_before_the_export_fail_too(reviewed, auditor, verify, statement, complaint):
    sql_past_triggers(statement)

    data = evidence_export(payment=reviewed, actor=auditor)
    status, output = verify(data)

    assert status == 1
    assert complaint in output
    assert b"These records were altered" in entries_of(data)["case.html"]


def test_any_changed_byte_of_a_real_export_fails(reviewed, auditor, verify):
    data = evidence_export(payment=reviewed, actor=auditor)

    for index in random.Random(1).sample(range(len(data)), 40):
        changed = bytearray(data)
        changed[index] ^= 1
        assert verify(changed)[0] == 1


def test_every_byte_of_the_zip_counts():
    data = build_archive({"a.txt": b"one"}, about={}, key=SAMPLE_KEY)

    changed = [data[:i] + bytes([data[i] ^ bit]) + data[i + 1 :] for i in range(len(data)) for bit in (1, 8, 128)]
    for each in (*changed, data + b"\0", b"\0" + data, data[:-1], b""):
        with pytest.raises(NotGenuine):
            open_archive(each, SAMPLE_KEY.public_key())


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda files: [*files.items(), ("extra.txt", b"")], "'extra.txt' was added"),
        (lambda files: [item for item in files.items() if item[0] != "a.txt"], "a.txt is missing"),
        (lambda files: [item for item in files.items() if item[0] != "manifest.sig"], "manifest.sig is missing"),
        (lambda files: {**files, "a.txt": b"two"}.items(), "a.txt was changed"),
        (lambda files: {**files, "a.txt": b"one" + bytes(10**7)}.items(), "a.txt was changed"),
        (lambda files: [("a.txt", b"two"), *files.items()], "'a.txt' is in it twice"),
        (lambda files: {**files, "manifest.json": b"{}"}.items(), "The manifest was changed"),
        (lambda files: files.items(), "packed again"),
    ],
)
def test_the_verifier_names_what_was_done(change, complaint):
    files = entries_of(build_archive({"a.txt": b"one"}, about={}, key=SAMPLE_KEY))

    with pytest.raises(NotGenuine, match=complaint):
        open_archive(packed(change(files)), SAMPLE_KEY.public_key())


def test_the_format_has_not_changed():
    """Files that were exported must go on verifying, whatever Python's zipfile does next."""
    data = build_archive({"a.txt": b"one"}, about={}, key=SAMPLE_KEY)

    assert hashlib.sha256(data).hexdigest() == "23575e01f3e5c166ad484e3639b912a587059e5a27099e6cc817a88b39500b87"


def test_the_key_may_be_a_pem_file_but_not_another_key(offer, adjuster, verify, tmp_path):
    data = evidence_export(payment=offer.payment, actor=adjuster)
    pem = tmp_path / "key.pem"
    pem.write_bytes(installation_key().public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo))

    assert verify(data, str(pem))[0] == 0
    assert verify(data, public_key_text(SAMPLE_KEY.public_key()))[0] == 1
    with pytest.raises(SystemExit, match="2"):
        verify(data, base64.b64encode(b"short").decode())
