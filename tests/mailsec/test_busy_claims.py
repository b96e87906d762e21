"""Mail whose claim stays locked for longer than the usual timeout, and workers that race for the same mail."""

import random
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from django.db import connection
from django.utils import timezone

from claims.models import Release, Reply
from mailsec.intake import mail_judge, mail_store
from mailsec.models import InboundMail
from mailsec.ordering import mail_judge_in_order, mail_retry
from tests import factories
from tests.locks import held_elsewhere, in_background, wait_for_waiters
from tests.threads import at_once

pytestmark = pytest.mark.django_db(transaction=True)


def stored(offer, text, **arrival):
    return mail_store(mail=InboundMail(mailbox=offer.claim.mailbox, **arrival), raw=factories.reply_to(offer, text))


def test_an_objection_from_another_address_keeps_its_place_in_the_wait_for_the_claim(offer, monkeypatch):
    monkeypatch.setattr("audit.trail.LOCK_TIMEOUT_SECONDS", 0.2)
    objection = stored(offer, "Wait, do not pay.", sender="lawyer@firm.example")
    approval = stored(offer, "APPROVE", sender=factories.PARTY.email)
    InboundMail.objects.update(next_attempt_at=timezone.now())

    with ThreadPoolExecutor(2) as pool, held_elsewhere(offer.claim.chain):
        for count, mail in enumerate((objection, approval), start=1):
            in_background(pool, partial(mail_judge_in_order, mail=mail))
            wait_for_waiters(count, seconds=0.5)
        mail_retry(mail_id=objection.pk)  # The sweep neither queues up behind it nor counts a failure.

    assert Reply.objects.get(mail=approval).reasons == ["other_reply_waiting"]
    assert set(InboundMail.objects.values_list("state", "attempts")) == {("judged", 0)}
    assert not Release.objects.exists()


def test_earlier_mail_that_is_judged_during_a_retry_is_not_taken_for_stuck(offer):
    first, second = (stored(offer, "APPROVE", sender=factories.PARTY.email) for _ in range(2))
    unjudged = [first]

    def judge_first_after_the_look(execute, sql, *rest):
        result = execute(sql, *rest)
        if unjudged and sql.startswith("SELECT") and '"state" IN' in sql:
            at_once(partial(mail_judge, mail=unjudged.pop()))
        return result

    with connection.execute_wrapper(judge_first_after_the_look):
        for _ in range(2):
            InboundMail.objects.update(next_attempt_at=timezone.now())
            mail_retry(mail_id=second.pk)

    assert (unjudged, Reply.objects.get(mail=second).reasons, Release.objects.count()) == ([], [], 1)


def test_four_workers_on_mail_of_one_second_judge_the_objection_first_and_strand_nothing(mailbox, adjuster):
    def work(mail, raw):
        mail_judge_in_order(mail=mail_store(mail=mail, raw=raw), raw=raw)

    for seed in range(8):
        offer = factories.offer(factories.claim(mailbox, adjuster, f"CLM-{seed}"), adjuster)
        texts = random.Random(seed).sample(["APPROVE", "APPROVE", "APPROVE", "Wait, do not pay."], 4)
        arrival = {"mailbox": mailbox, "sender": factories.PARTY.email, "received_at": timezone.now()}
        listed = [InboundMail.objects.create(**arrival) for _ in texts]

        at_once(
            *(partial(work, mail, factories.reply_to(offer, text)) for mail, text in zip(listed, texts, strict=True))
        )

    assert (Reply.objects.count(), Release.objects.count()) == (32, 0)
