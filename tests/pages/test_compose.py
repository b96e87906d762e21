import uuid
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from claims.models import DraftFile, MessageTemplate, Payment
from tests import factories
from tests.pages.reading import text_of, values_of


@pytest.fixture
def compose(claim, adjuster, visit):
    client, submission = visit(adjuster), uuid.uuid4()

    def post(step, query="", **typed):
        form = {"submission": submission, "to": factories.PARTY.email, "subject": "Offer", "body": "Our words"}
        form |= {"amount": "$1,200.50", "currency": "usd", "payee": "Sample Bakery LLC", "days": 10}
        return client.post(reverse("compose", args=[claim.pk]) + query, form | typed | {"step": step})

    return post


def test_sending_twice_sends_once(compose, claim):
    assert [compose("send").status_code for _ in range(2)] == [302, 302]
    payment = claim.messages.get().payment
    assert (payment.amount, payment.currency) == (Decimal("1200.50"), "USD")
    assert (payment.expires_at - payment.created_at).days == 10


def test_a_duplicate_is_warned_of_and_can_still_be_sent(compose, offer, claim):
    preview = compose("preview")
    assert "This may be a duplicate" in text_of(preview, ".preview")
    assert "USD 1,200.50 on CLM-1001 (on offer)" in text_of(preview, ".preview")
    assert "will not be paid automatically" not in text_of(preview)
    assert "duplicate" not in text_of(compose("preview", amount="1200.51"))
    assert "duplicate" not in text_of(compose("preview", f"?replaces={offer.payment_id}"))
    assert compose("send", previewed=values_of(preview, "previewed")[0]).status_code == 302
    assert claim.payments.count() == 2


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"amount": "7500"}, "automatic limit is USD 5,000.00 in 30 days, and this makes USD 7,500.00."),
        ({"amount": "10", "currency": "EUR"}, "never pays EUR automatically"),
    ],
)
def test_an_offer_that_needs_a_person_says_why_with_or_without_a_preview(compose, claim, typed, words):
    assert words in text_of(compose("preview", **typed), ".preview")
    sent = compose("send", **typed)
    news = text_of(sent.client.get(sent.url), "[role=status]")
    assert words in news
    assert "duplicate" not in news


def test_the_offer_being_replaced_does_not_count_against_authority(compose, claim, adjuster):
    query = f"?replaces={factories.offer(claim, adjuster, '90000').payment_id}"
    assert "You can request up to" in text_of(compose("preview", amount="80000"))
    assert "Send the offer of USD 80,000.00" in text_of(compose("preview", query, amount="80000"))


def test_a_sent_form_that_was_edited_is_neither_lost_nor_sent_unasked(compose, claim):
    compose("send")
    again = compose("send", amount="900")
    assert "has already gone" in text_of(again)
    assert values_of(again, "amount") == ["900"]
    assert claim.messages.count() == 1
    compose("send", amount="900", submission=values_of(again, "submission")[0])
    assert claim.messages.count() == 2


@pytest.mark.parametrize("field", ["payee", "attachments"])
def test_nor_is_a_corrected_payee_or_an_added_file_reported_as_sent(compose, claim, field):
    compose("send")
    edits = {"payee": "Sample Roofing LLC", "attachments": SimpleUploadedFile("a.pdf", b"a")}
    again = compose("send", **{field: edits[field]})
    assert (again.status_code, claim.messages.count()) == (200, 1)
    assert "has already gone" in text_of(again)


def test_a_form_that_was_sent_on_another_claim_is_refused(compose, claim, mailbox, adjuster):
    other = factories.offer(factories.claim(mailbox, adjuster, "CLM-2"), adjuster, submission=uuid.uuid4())
    assert "another claim" in text_of(compose("send", submission=other.submission))
    assert not claim.messages.exists()


def test_attachments_outlast_an_error_and_a_preview(compose, claim):
    files = [SimpleUploadedFile(name, name.encode()) for name in ("a.pdf", "b.pdf")]
    refused = compose("preview", amount="€5", attachments=files)
    assert "marked “€”" in text_of(refused)
    assert values_of(refused, "body") == ["Our words"]
    previewed = compose("preview", keep=values_of(refused, "keep"))
    assert not claim.messages.exists()

    first, _ = values_of(previewed, "keep")
    compose("send", keep=[first], attachments=SimpleUploadedFile("c.pdf", b"c.pdf"))
    sent = claim.messages.get().message.attachments.order_by("pk")
    assert [bytes(file.content) for file in sent] == [b"a.pdf", b"c.pdf"]


def test_mail_never_leaves_without_a_file_that_was_meant_to_go(compose, claim, mailbox):
    assert "empty" in text_of(compose("send", attachments=SimpleUploadedFile("a.pdf", b"")))
    colleague = factories.user("colleague", "adjuster", mailbox)
    theirs = DraftFile.objects.create(claim=claim, author=colleague, filename="theirs.pdf", content=b"x")
    assert "Choose them again" in text_of(compose("send", keep=[theirs.pk]))
    assert not claim.messages.exists()


def test_send_under_a_preview_sends_only_what_it_showed(compose, claim):
    (shown,) = values_of(compose("preview"), "previewed")
    assert "Send the offer of USD 9,000.00" in text_of(compose("send", previewed=shown, amount="9000"))
    assert not claim.messages.exists()
    assert compose("send", previewed=shown).status_code == 302


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"amount": "100,000.01"}, "You can request up to USD 100,000.00"),
        ({"amount": ""}, "Enter the amount, or clear the payee"),
        ({"payee": ""}, "Enter the payee"),
        ({"currency": "dollars"}, "three-letter currency code"),
        ({"to": "stranger@elsewhere.example"}, "Select a valid choice"),
        ({"subject": "a\0b"}, "Null characters"),
    ],
)
def test_a_refusal_names_its_cause(compose, claim, typed, words):
    assert words in text_of(compose("send", **typed))
    assert not claim.messages.exists()


def test_a_template_is_filled_in_and_only_for_its_mailbox(compose, outsider):
    ours = MessageTemplate.objects.create(name="Ours", subject="On {claim}", body="{party} {0.x} {adjuster}")
    filled = compose("template", template=ours.pk)
    assert values_of(filled, "subject") == ["On CLM-1001"]
    assert values_of(filled, "body") == ["Sample Bakery {0.x} Sample Adjuster"]
    assert values_of(filled, "amount") == ["$1,200.50"]
    theirs = MessageTemplate.objects.create(name="Theirs", body="Secret", mailbox=outsider.mailboxes.get())
    assert "Secret" not in compose("template", template=theirs.pk).text


def test_the_terms_are_filled_in_when_it_is_sent_and_cannot_be_left_open(compose, claim):
    assert "offers no payment" in text_of(compose("send", body="We offer {amount}.", amount="", payee=""))
    assert [compose("send", body="We offer {amount}.").status_code for _ in range(2)] == [302, 302]
    assert claim.messages.get().message.body == "We offer USD 1,200.50."


def test_a_replaced_offer_can_no_longer_pay(compose, offer):
    for _ in range(2):
        assert compose("send", f"?replaces={offer.payment_id}", amount="1500").status_code == 302
    assert factories.answer(offer).outcome == "review"
    assert sorted(Payment.objects.values_list("state", flat=True)) == ["open", "replaced"]


def test_a_withdrawn_offer_can_no_longer_pay(offer, adjuster, visit):
    client, url = visit(adjuster), reverse("offer_withdraw", args=[offer.claim_id, offer.payment_id])
    client.post(url, {"reason": "Wrong sum"})
    assert factories.answer(offer).verdict.token_status == "revoked"
    assert "no longer open" in text_of(client.post(url))


@pytest.mark.parametrize("query", ["?replaces=x", "?follows=x", "?follows=999999999999999999999", "?replaces=%00"])
def test_a_bad_link_is_not_found(compose, query):
    assert compose("preview", query).status_code == 404
