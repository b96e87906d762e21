"""Answering, replacing and copying on the compose page, and automatic mail on a claim's pages."""

import re
from dataclasses import replace
from decimal import Decimal

import pytest
from django.urls import reverse
from selectolax.lexbor import LexborHTMLParser

from claims.importing.imports import import_confirm, import_preview, import_run, import_upload
from claims.models import MessageTemplate, Payment
from claims.services.messages import message_send
from claims.services.parties import PartyDetails, party_update
from claims.services.payments import payment_withdraw
from mailsec.models import InboundMail, OutboundMessage
from mailsec.outbound import Draft, File, message_move
from mailsec.tokens import Terms
from outreach.mail import automatic_send
from outreach.models import Topic
from reviewqueue.services.decisions import review_accept
from tests import factories
from tests.factories import PARTY
from tests.pages.reading import text_of
from tests.pages.stories import set_policy
from tests.refusals import refused

BROKER = PartyDetails("Sample Brokers", "desk@brokers.example", role="broker")


@pytest.fixture
def claim(mailbox, adjuster):
    return factories.claim(mailbox, adjuster, parties=[PARTY, BROKER])


@pytest.fixture
def client(adjuster, visit):
    return visit(adjuster)


def compose(client, claim, **query):
    return client.get(reverse("compose", args=[claim.pk], query=query))


def submit(page, step="send", **typed):
    """Send the compose form as a browser would, with these fields changed."""
    data = {}
    for node in LexborHTMLParser(page.text).css("#compose :is(input, textarea, select), input[form=compose]"):
        given, chosen = node.attributes, node.css_first("option[selected]")
        if given.get("type") != "file" and (given.get("type") != "checkbox" or "checked" in given):
            value = node.text() if node.tag == "textarea" else (chosen or node).attributes.get("value")
            data.setdefault(given["name"], []).append(value or "")
    return page.client.post(page.wsgi_request.get_full_path(), data | typed | {"step": step})


def latest(claim):
    return claim.messages.filter(copy_of=None).latest("pk")


@pytest.mark.parametrize("asked", ["in a reply", "in fresh mail"])
def test_the_answer_to_a_question_can_be_approved(client, claim, offer, reviewer, asked):
    text = "Does this cover the roof?"
    question = (
        factories.answer(offer, text)
        if asked == "in a reply"
        else factories.write_in(claim.mailbox, text, subject="CLM-1001")
    )
    assert f"?answers={question.pk}" in client.get(f"/review/{question.review.pk}/").text
    page = compose(client, claim, answers=question.pk)
    assert "Held" in text_of(page, "#compose")
    review_accept(item=question.review, actor=reviewer)

    preview = submit(page, "preview", body="It does.")
    assert "Send, restating the offer of USD 1,200.50" in text_of(preview)
    assert "duplicate" not in text_of(preview)
    assert submit(preview).status_code == 302
    assert factories.answer(factories.as_sent(latest(claim))).release.payment == offer.payment
    assert submit(preview).status_code == 302
    assert (claim.messages.count(), Payment.objects.count()) == (2, 1)


def test_a_follow_up_of_a_follow_up_restates_the_partys_only_offer(client, claim, offer, adjuster):
    submit(compose(client, claim, follows=offer.pk), body="One more thing.", repeats_offer=[])
    plain = latest(claim)
    assert (plain.payment, plain.message.follows) == (None, offer.message)
    submit(compose(client, claim, follows=plain.pk), body="And another.")
    assert latest(claim).payment == offer.payment

    factories.offer(claim, adjuster, "50")
    assert "Restate" not in text_of(compose(client, claim, follows=plain.pk))


def test_a_restatement_that_cannot_go_is_refused_and_not_sent_without_its_offer(client, claim, offer, adjuster):
    page = compose(client, claim, follows=offer.pk)
    assert "Untick “Restate”" in text_of(submit(page, body="More", amount="10", payee="Somebody"))
    assert "is restated only to them" in text_of(submit(page, body="More", to=BROKER.email))
    party_update(party=offer.party, details=replace(PARTY, email="new@bakery.example"), actor=adjuster)
    assert "has changed since this offer" in text_of(compose(client, claim, follows=offer.pk))
    payment_withdraw(payment=offer.payment, actor=adjuster)
    assert "no longer open" in text_of(submit(page, body="More", to="new@bakery.example"))
    assert claim.messages.count() == 1


def test_a_replacement_starts_with_the_files_and_copies_and_keeps_them_through_a_template(client, claim, adjuster):
    files = [File(name, "application/pdf", name.encode()) for name in ("a.pdf", "b.pdf", "c.pdf")]
    draft = Draft("Offer", "Words", Terms(Decimal(10), "USD", "Sample Bakery"), files=files)
    first = message_send(claim=claim, to=PARTY.email, draft=draft, copies=[BROKER.email], actor=adjuster)
    page = compose(client, claim, replaces=first.payment_id)
    assert [ticked for _, ticked in page.context["form"].sent_files] == [True] * 3

    kept = first.message.attachments.exclude(filename="b.pdf").values_list("pk", flat=True)
    template = MessageTemplate.objects.create(name="Again", subject="Again", body="New words")
    preview = submit(submit(page, "template", template=template.pk, keep_sent=list(kept)), "preview", amount="20")
    assert [submit(preview).status_code for _ in range(2)] == [302, 302]
    second = latest(claim)
    for link in (second, second.copies.get()):
        assert sorted(bytes(file.content) for file in link.message.attachments.all()) == [b"a.pdf", b"c.pdf"]
    assert claim.messages.count() == 4
    assert BROKER.email in text_of(client.get(reverse("message_detail", args=[second.pk])))


def test_a_templates_terms_are_filled_in_and_follow_a_replacement(client, claim):
    template = MessageTemplate.objects.create(
        name="Offer", subject="{amount}", body="{amount} to {payee} by {deadline}."
    )
    filled = submit(compose(client, claim), "template", template=template.pk, to=PARTY.email)
    assert "cannot be filled in" in text_of(submit(filled))
    submit(filled, amount="900", payee="Sample Bakery LLC", days=3)
    first = latest(claim)
    submit(compose(client, claim, replaces=first.payment_id), amount="950", days=9)
    second = latest(claim).message
    assert (first.message.subject, second.subject) == ("USD 900.00", "USD 950.00")
    assert second.body == f"USD 950.00 to Sample Bakery LLC by {second.expires_at:%-d %B %Y}."
    assert re.search(r"USD 900.00[^<]*void", second.html)


def test_a_copy_that_is_added_late_is_neither_sent_unseen_nor_reported_as_sent(client, claim):
    page, typed = compose(client, claim), {"to": PARTY.email, "subject": "Hello", "body": "Words"}
    assert "changed the message" in text_of(submit(submit(page, "preview", **typed), copies=[BROKER.email]))
    submit(page, **typed)
    again = submit(page, **typed, copies=[BROKER.email])
    assert "has already gone" in text_of(again)
    assert claim.messages.count() == 1
    submit(again)
    assert latest(claim).copies.get().party.email == BROKER.email


def test_writing_to_a_represented_party_warns_and_an_older_form_resets_nothing(client, claim, offer):
    url = reverse("party_edit", args=[claim.pk, offer.party_id])
    older = {"name": PARTY.name, "email": PARTY.email, "phone": PARTY.phone, "role": "claimant"}
    client.post(url, older | {"language": "es", "represented": "True"})
    client.post(url, older | {"name": "Sample Bakers"})
    assert "Claimant · Spanish Represented" in text_of(client.get(f"/claims/{claim.pk}/"))
    assert text_of(client.get(url), "option[selected]") == "Claimant Spanish Yes"

    page, typed, warning = (
        compose(client, claim),
        {"subject": "Hello", "body": "Words"},
        "is represented by an attorney",
    )
    assert warning in text_of(submit(page, "preview", to=PARTY.email, **typed))
    assert warning in text_of(submit(page, "preview", to=BROKER.email, copies=[PARTY.email], **typed))
    assert warning not in text_of(submit(page, "preview", to=BROKER.email, **typed))
    assert warning in text_of(client.get(submit(page, to=PARTY.email, **typed).url), "[role=status]")


def test_an_import_sets_language_and_representation_and_an_older_file_leaves_them(claim, adjuster):
    def imported(columns, cells):
        content = f"reference,email,{columns}\nCLM-1001,{PARTY.email},{cells}\n".encode()
        job = import_upload(mailbox=claim.mailbox, filename="claims.csv", content=content, actor=adjuster)
        _, plan = import_preview(job)
        import_confirm(job=job, digest=plan.digest, actor=adjuster, in_background=False)
        import_run(import_id=job.pk)
        return plan.errors or claim.parties.values_list("language", "represented").get(email=PARTY.email)

    assert imported("Language,Represented", "Spanish,Yes") == ("es", True)
    assert imported("name", "Sample Bakers") == ("es", True)
    assert imported("language,represented", ",no") == ("es", False)
    assert imported("represented", "maybe") == [(2, "Give yes or no under “represented”, not “maybe”.")]


def test_automatic_mail_is_countersigns_and_dropping_it_warns_nobody(client, claim, offer, mailbox):
    set_policy(mailbox, **factories.TALKATIVE)
    factories.answer(offer)
    receipt = latest(claim)
    page = client.get(reverse("message_detail", args=[receipt.pk]))
    assert "Countersign, automatically" in text_of(page)
    assert "Sample Adjuster" not in text_of(page)

    message_move(message=receipt.message, state="cancelled", cause="It was out of date by its turn.", actor="Test")
    page = client.get(f"/claims/{claim.pk}/")
    assert f"Automatic mail from Countersign to {PARTY.email}" in text_of(page)
    assert "Receipt for a yesNot needed" in text_of(page)
    assert "cancelled" not in text_of(page).lower()
    assert text_of(page, ".timeline .notice") == ""
    assert "did not arrive" not in text_of(client.get("/"))


def test_a_code_mail_is_neither_followed_up_nor_offered_for_resending(client, claim, offer, adjuster):
    draft = Draft("Your code", "Your code is below.")
    code = automatic_send(topic=Topic.CODE, party=offer.party, thread=offer.message, draft=draft).link
    message_move(message=code.message, state=OutboundMessage.State.FAILED, cause="Refused.", actor="Test")
    page = text_of(client.get(reverse("message_detail", args=[code.pk])))
    assert "never sent again" in page
    assert "Follow up" not in page
    assert "Try sending again" not in page
    assert compose(client, claim, follows=code.pk).status_code == 404
    with refused("wrong_thread"):
        message_send(claim=claim, to=PARTY.email, draft=draft, follows=code, actor=adjuster)
    assert "did not arrive" not in text_of(client.get("/"))


def test_an_answer_on_the_page_is_marked_as_such(client, claim, offer):
    reply = factories.answer(offer)
    InboundMail.objects.update(source=InboundMail.Source.PAGE)
    for path in ("/", f"/claims/{claim.pk}/", reverse("reply_detail", args=[reply.pk])):
        assert "the answer page" in text_of(client.get(path))
