"""Codes go first, then people's letters, then the rest, and each leaves room for those before it."""

from email import message_from_bytes

from django.db import transaction
from django.utils import timezone

from claims.models import Party
from mailsec.models import Allowance, JobKind, Mailbox
from mailsec.outbound import Draft
from mailsec.transport import jobs, limits
from outreach.mail import automatic_send
from outreach.models import Topic
from tests.answer_page.visiting import Visitor


@transaction.atomic
def queue_receipts(office, offer, monkeypatch, count):
    monkeypatch.setattr("outreach.mail._is_capped", lambda *about: False)
    Mailbox.objects.update(receipts=True)
    party, draft = Party.objects.get(), Draft("Receipt", "We have your answer.")
    for _ in range(count):
        automatic_send(topic=Topic.DECLINED, party=party, thread=offer.message, draft=draft, payment=offer.payment)


def kinds_sent(office):
    raws = (office.box.http.get(f"/sandbox/sent/{each['id']}/raw").content for each in office.box.sent()[1:])
    return [message_from_bytes(raw).get("x-countersign-kind", "letter") for raw in raws]


def test_what_was_queued_last_leaves_first_if_somebody_waits_for_it(office, offer, party, monkeypatch):
    queue_receipts(office, offer, monkeypatch, 2)
    office.write(amount=None)
    party.ask()

    office.send()

    assert kinds_sent(office) == ["code", "letter", "receipt", "receipt"]


def test_a_backlog_leaves_room_for_letters_and_letters_leave_room_for_codes(office, offer, monkeypatch):
    woken = []
    monkeypatch.setattr(jobs, "wake", lambda *task, **options: woken.append(task))
    monkeypatch.setattr(limits, "time", type("Clock", (), {"time": staticmethod(lambda: 1_000_000.0)}))
    queue_receipts(office, offer, monkeypatch, 25)
    office.send()
    for _ in range(6):
        office.write(amount=None)
    office.send()
    for _ in range(5):
        Visitor(office, offer).get_code()

    # The offer was the first of the thirty.
    assert kinds_sent(office) == ["receipt"] * 19 + ["letter"] * 5 + ["code"] * 5
    assert set(office.mailbox.messages.filter(state="queued").values_list("cause", flat=True)) == {limits.SENDS.reason}
    assert office.mailbox.duties.get(kind=JobKind.SEND).not_before < timezone.now()
    assert woken == []  # The job does not spin while it waits.

    Allowance.objects.update(used={})
    office.send()
    assert not office.mailbox.messages.filter(state="queued").exists()


def test_a_letter_that_waits_for_the_limit_on_uploads_does_not_hold_up_a_code(office, party):
    Allowance.objects.update(used={})
    limits.spend_allowance(office.mailbox.pk, limits.UPLOADS, limits.UPLOADS.most)
    letter = office.offer(amount=None).message

    party.get_code()

    assert (letter.state, letter.cause) == ("queued", limits.UPLOADS.reason)
