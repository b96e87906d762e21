"""A mail that says "wait" holds the approval behind it, however either one arrived."""

from datetime import timedelta

from django.utils import timezone

from accounts.models import Role
from claims.models import Relay, Release
from claims.services.relays import mail_relay, relay_save
from mailsec import intake
from mailsec.intake import mail_store
from mailsec.models import InboundMail
from mailsec.ordering import mail_judge_in_order, mail_retry
from tests import factories
from tests.api.test_handed_in import RECEIVER, as_relayed
from tests.factories import PARTY, answer, reply_to


def test_a_mail_that_could_not_be_checked_holds_the_offer_of_its_thread(offer, monkeypatch):
    thread = {"conversation_id": offer.message.conversation_id}
    monkeypatch.setattr(intake, "judge", lambda *arguments, **options: 1 / 0)
    assert "could_not_check" in answer(offer, "Wait, do not pay yet.", **thread).reasons
    monkeypatch.undo()

    assert answer(offer, **thread).reasons == ["other_reply_waiting"]
    assert not Release.objects.exists()


def test_the_sweep_judges_relayed_mail_in_order(mailbox, offer):
    arrival = {"mailbox": mailbox, "source": "relay", "sender": PARTY.email}
    wait, approve = (
        mail_store(mail=InboundMail(**arrival), raw=reply_to(offer, text)) for text in ("Wait, do not pay.", "APPROVE")
    )
    InboundMail.objects.update(next_attempt_at=timezone.now())

    for mail in (approve, wait):
        mail_retry(mail_id=mail.pk)

    assert (InboundMail.objects.filter(state="judged").count(), Release.objects.count()) == (2, 0)


def test_a_relayed_approval_waits_for_earlier_mail_from_graph(mailbox, offer):
    user = factories.user("ses", Role.REVIEWER, mailbox, is_service=True)
    relay_save(relay=Relay(user=user, mailbox=mailbox, trusted_receiver=RECEIVER), actor="Test")
    earlier = timezone.now() - timedelta(seconds=5)
    wait = InboundMail.objects.create(mailbox=mailbox, graph_id="wait", sender=PARTY.email, received_at=earlier)

    mail_relay(raw=as_relayed(offer), recipient=mailbox.address, actor=user)
    mail_judge_in_order(mail=mail_store(mail=wait, raw=reply_to(offer, "Wait, do not pay.")))

    assert (InboundMail.objects.filter(state="judged").count(), Release.objects.count()) == (2, 0)
