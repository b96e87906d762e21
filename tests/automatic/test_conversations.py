"""Whole conversations, in which automatic mail, copies and restated offers meet the gate's holds."""

from email import message_from_bytes, policy

import pytest

from accounts.models import Role
from claims.models import Payment
from claims.services.messages import message_send
from claims.services.parties import PartyDetails, party_add
from claims.services.stops import payment_stop
from mailsec.models import OutboundMessage
from mailsec.outbound import Draft, message_move, page_url
from outreach.models import AutomaticMail
from outreach.outdated import why_outdated
from outreach.reminders import reminders_send
from reviewqueue.models import Decision, ReviewItem
from reviewqueue.services.challenges import review_challenge
from reviewqueue.services.decisions import review_reject
from tests import factories
from tests.automatic.outbox import last_mail, topics
from tests.factories import PARTY, answer, as_sent, receive, reply_to, state_of, write_in
from tests.reviewqueue.deciding import approve

SIGNATURE = "Sample Owner\nKeeper of the sourdough\nWarm loaves daily"
LIKELY = f"Approved.\n\n{SIGNATURE}"
ATTORNEY = PartyDetails("Sample Law Office", "counsel@law.example", "+1 202 555 0101")


@pytest.fixture
def waiting_period(mailbox):
    mailbox.release_wait_seconds = 3600
    mailbox.save()


def edited_reply(link, text, old, new, headers=()):
    """A reply in whose quote `old` has been changed to `new`."""
    mail = message_from_bytes(reply_to(link, text), policy=policy.SMTP)
    parts = [part for part in mail.walk() if part.get_content_maintype() == "text"]
    assert any(old in part.get_content() for part in parts)
    for part in parts:
        part.set_content(part.get_content().replace(old, new), subtype=part.get_content_subtype())
    for name, value in headers:
        mail[name] = value
    return receive(link.message.mailbox, mail.as_bytes())


def is_on_its_way(link):
    payment = Payment.objects.get(pk=link.payment_id)
    return payment.release_at is not None or payment.state == "released"


@pytest.mark.parametrize(("language", "question", "yes"), [("en", "Is the shop open?", "Yes"), ("es", "¿Abrió?", "Sí")])
def test_a_bare_yes_to_a_question_does_not_pay_the_offer_restated_below_it(
    claim, adjuster, offer, language, question, yes
):
    claim.parties.update(language=language)
    draft = Draft("One question", question)
    asked = as_sent(message_send(claim=claim, to=PARTY.email, draft=draft, repeats=offer.payment, actor=adjuster))

    assert (answer(asked, yes).reasons[0], state_of(offer)) == ("likely_yes", "open")
    assert (answer(asked, "Yes, I accept.").reasons, state_of(offer)) == ([], "released")


def test_a_copied_attorney_who_objects_in_fresh_mail_holds_the_offer(mailbox, claim, adjuster):
    party_add(claim=claim, details=ATTORNEY, actor=adjuster)
    offer = factories.offer(claim, adjuster, copies=[ATTORNEY.email])
    objection = write_in(mailbox, "Do not pay this offer.", sender=ATTORNEY.email, subject=f"Claim {claim.reference}")
    assert (objection.claim, objection.waiting) == (claim, True)

    answer(offer)

    assert state_of(offer) == "open"


@pytest.mark.parametrize("amount", ["120,050", "12,005.0"])
def test_an_amount_that_was_repunctuated_in_the_quote_does_not_pay(offer, amount):
    answer(offer, LIKELY)

    edited_reply(last_mail(), "CONFIRM", "1,200.50", amount)

    assert state_of(offer) == "open"


def test_words_typed_into_the_quote_count_even_if_our_header_was_copied(waiting_period, offer):
    answer(offer)

    reply = edited_reply(
        last_mail(),
        "",
        "Sample Bakery LLC.",
        "Sample Bakery LLC. The amount should be higher.",
        [("x-countersign-kind", "receipt")],
    )

    assert (reply.waiting, is_on_its_way(offer)) == (True, False)


def test_a_plain_proven_yes_over_the_limit_is_not_asked_for_again(claim, adjuster):
    assert answer(factories.offer(claim, adjuster, "6000")).reasons == ["over_limit"]

    assert topics() == ["queued"]


def test_a_confirmed_yes_over_the_limit_is_not_asked_for_again(claim, adjuster):
    answer(factories.offer(claim, adjuster, "6000"), LIKELY)
    answer(last_mail(), "CONFIRM")

    assert topics().count("confirm") == 1


def test_confirming_one_offer_does_not_lift_the_hold_of_a_likely_yes_to_another(claim, adjuster):
    offers = [factories.offer(claim, adjuster, amount) for amount in ("100", "200")]
    asked = []
    for offer in offers:
        answer(offer, LIKELY)
        asked.append(last_mail())

    for confirmation in asked:
        answer(confirmation, "CONFIRM")

    assert [state_of(offer) for offer in offers] == ["open", "released"]
    assert topics().count("confirm") == 2


def test_thanks_for_the_receipt_over_a_learned_signature_stops_nothing(waiting_period, offer):
    answer(offer, LIKELY)
    answer(last_mail(), f"CONFIRM\n\n{SIGNATURE}")

    answer(last_mail(), f"Thanks!\n\n{SIGNATURE}")

    assert is_on_its_way(offer)


@pytest.mark.parametrize("text", ["I did not decline, I want the money", "APPROVE"])
def test_an_answer_to_the_receipt_for_a_no_reaches_a_person(offer, text):
    answer(offer, "DECLINE")

    assert answer(last_mail(), text).waiting


def test_a_party_whose_first_receipt_never_left_is_told_of_the_release(waiting_period, offer, adjuster, reviewer):
    reply = answer(offer)
    payment_stop(payment=offer.payment, actor=adjuster)
    receipt = AutomaticMail.objects.get().link.message
    assert why_outdated(receipt)
    message_move(message=receipt, state=OutboundMessage.State.CANCELLED, actor="Test")

    approve(ReviewItem.objects.get(reply=reply), reviewer)

    assert (state_of(offer), topics()) == ("released", ["accepted", "accepted"])


def test_a_yes_to_a_copy_is_not_taken_for_a_yes_to_the_readers_own_offer(claim, adjuster):
    party_add(claim=claim, details=ATTORNEY, actor=adjuster)
    claim.parties.update(email_changed_at=None)
    factories.offer(claim, adjuster, "300", to=ATTORNEY.email, payee=ATTORNEY.name)
    letter = factories.offer(claim, adjuster, copies=[ATTORNEY.email])

    answer(as_sent(claim.messages.get(copy_of=letter)), "APPROVE")

    assert "confirm" not in topics()


def test_a_challenge_to_a_spanish_speaker_is_in_spanish(claim, offer, reviewer):
    claim.parties.update(language="es")

    challenge = review_challenge(item=answer(offer, "APRUEBO", "spoofed").review, actor=reviewer)

    assert "Recibimos una respuesta" in challenge.message.message.body


def test_no_reminder_follows_an_objection_that_no_person_has_decided(mailbox, offer, later):
    program = factories.user("claims-system", Role.ADJUSTER, mailbox, is_service=True)
    objection = write_in(mailbox, "Do not pay. My mailbox was hacked.")
    review_reject(item=objection.review, ground=Decision.Ground.values[-1], note="Closed", actor=program)
    later(days=7, hours=1)

    reminders_send()

    assert "reminder" not in topics()


def test_a_learned_signature_holds_no_token(offer):
    closing = f"{SIGNATURE}\n{page_url(offer.message)}"
    answer(offer, f"Approved.\n\n{closing}")
    answer(last_mail(), f"CONFIRM\n\n{closing}")

    assert state_of(offer) == "released"
    assert not OutboundMessage.objects.filter(learned_signature__contains=page_url(offer.message)).exists()
