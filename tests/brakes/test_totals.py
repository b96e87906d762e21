"""Splitting a payment gains nothing."""

from decimal import Decimal
from itertools import count

import pytest

from accounts.models import Role
from claims.api.idempotency import calls_purge
from claims.matching import address_key, payee_key
from claims.models import KnownPayee, Payment, Release
from claims.services.parties import PartyDetails
from claims.services.payments import payment_withdraw
from tests import factories
from tests.api.calling import OFFER, failure, ok
from tests.factories import answer, state_of
from tests.refusals import refused
from tests.reviewqueue.deciding import approve


@pytest.fixture
def mailbox(db):
    return factories.guarded_mailbox(release_wait_seconds=0)


@pytest.fixture
def approved(mailbox, adjuster):
    """`approved(amount)` is the reply to an offer on a new claim, by default to a new payee at a new address."""
    numbers = count(1)

    def approved(amount, *, payee=None, to=None, by=adjuster, mailbox=mailbox):
        number = next(numbers)
        to = to or f"owner@shop{number}.example"
        claim = factories.claim(mailbox, by, f"NEW-{number}", [PartyDetails("Sample Shop", to)])
        return answer(factories.offer(claim, by, amount, to=to, payee=payee or f"Sample Shop {number}"))

    return approved


def test_authority_to_request_counts_the_claims_open_offers_and_releases(mailbox, claim, later):
    junior = factories.user("junior", Role.ADJUSTER, mailbox, limit=1000)
    first = factories.offer(claim, junior, "1000")
    with refused("over_authority") as caught:
        factories.offer(claim, junior, "0.01")
    assert "USD 1,000.00 on offer or recently paid" in caught.value.message

    second = factories.offer(claim, junior, "999", replaces=first.payment)
    payment_withdraw(payment=factories.offer(claim, junior, "1").payment, actor=junior)
    answer(second)
    with refused("over_authority"):
        factories.offer(claim, junior, "2")

    later(days=31)
    assert factories.offer(claim, junior, "1000").payment


def test_the_api_counts_them_too(claim, api):
    body = OFFER | {"payment": OFFER["payment"] | {"amount": "60000"}}
    first = ok(api.post("/messages/", body), 202)

    assert failure(api.post("/messages/", body)) == (403, "over_authority", "payment.amount")
    ok(api.post("/messages/preview/", body | {"replaces": first["payment"]["id"]}))


def test_dual_control_counts_the_claims_releases(mailbox, claim, adjuster, reviewer):
    first, second = (factories.offer(claim, adjuster, "20000") for _ in range(2))
    items = [answer(each).review for each in (first, second)]

    assert [approve(item, reviewer).state for item in items] == ["approved", "second_approval"]
    assert state_of(second) == "open"

    approve(items[1], factories.user("second", Role.REVIEWER, mailbox))
    assert state_of(second) == "released"


def test_authority_to_approve_counts_the_claims_releases(mailbox, claim, adjuster):
    junior = factories.user("junior", Role.REVIEWER, mailbox, limit=10_000)
    approve(answer(factories.offer(claim, adjuster, "6000")).review, junior)

    with refused("over_authority") as caught:
        approve(answer(factories.offer(claim, adjuster, "6001")).review, junior)

    assert "this would make USD 12,001.00" in caught.value.message


def test_new_claims_do_not_get_round_the_payee_limit(approved):
    spellings = ["Sample Café, LLC", "SAMPLE CAFE LLC", "sample-cafe l.l.c.", "SampleCafe\u0301 LLC"]

    replies = [approved(f"{4999 - index}", payee=payee) for index, payee in enumerate(spellings)]

    assert [reply.reasons for reply in replies] == [[], [], ["over_payee_limit"], ["over_payee_limit"]]
    [finding] = replies[2].findings
    assert finding["expected"] == "At most USD 10,000.00"
    assert finding["observed"].startswith("USD 14,994.00: this USD 4,997.00, and USD 4,998.00 on NEW-2 (released ")
    assert "USD 4,999.00 on NEW-1" in finding["observed"]


def test_new_payees_at_one_inbox_do_not_either(approved):
    addresses = ["me@shop.example", "me+2@shop.example", "me+3@shop.example"]

    assert [approved("5000", to=to).reasons for to in addresses] == [[], [], ["over_payee_limit"]]


def test_a_limit_mentions_other_payments_only_if_there_are_any(approved):
    [finding] = approved("5000.01").findings

    assert finding == {"code": "over_limit", "expected": "At most USD 5,000.00", "observed": "USD 5,000.01"}


def test_the_payee_limit_is_for_automatic_payments_of_30_days(approved, reviewer, later):
    approve(approved("9000", payee="Sample Roofing").review, reviewer)
    assert [approved(amount, payee="Sample Roofing").reasons for amount in ("5000", "4999", "1")] == [[], [], []]
    later(days=29)
    assert approved("2", payee="Sample Roofing").reasons == ["over_payee_limit"]

    later(days=2)

    assert approved("5000", payee="Sample Roofing").reasons == []


def test_one_users_offers_are_limited_for_24_hours_across_mailboxes(mailbox, adjuster, approved, later):
    other = factories.guarded_mailbox("other@tpa.example", release_wait_seconds=0)
    adjuster.mailboxes.add(other)
    assert [approved("5000").reasons for _ in range(5)] == [[]] * 5

    [finding] = approved("1", mailbox=other).findings

    assert finding["code"] == "over_requester_limit"
    assert "in another mailbox" in finding["observed"]
    assert "NEW-" not in finding["observed"]
    assert approved("1", by=factories.user("colleague", Role.ADJUSTER, mailbox)).reasons == []
    later(hours=25)
    assert approved("1").reasons == []


@pytest.mark.parametrize(("own", "paid"), [(0, 0), (5000, 1), (30_000, 6)])
def test_a_users_own_figure_overrides_the_mailboxs(adjuster, approved, own, paid):
    adjuster.authorities.update(requester_limit=own)

    assert [approved("5000").outcome for _ in range(paid + 1)] == ["accepted"] * paid + ["review"]


def test_a_change_that_waits_for_a_second_admin_raises_no_limit(mailbox, offer, adjuster):
    adjuster.unconfirmed_by = factories.user("admin", Role.ADMIN, mailbox)
    adjuster.save()

    assert answer(offer).reasons == ["over_requester_limit"]


def test_the_same_amount_to_the_same_payee_goes_to_a_person(approved, reviewer, later):
    approved("120.50", payee="Sample Roofing")
    assert approved("120.51", payee="Sample Roofing").reasons == []

    again = approved("120.50", payee="sample roofing.")
    assert again.reasons == ["possible_duplicate"]
    approve(again.review, reviewer)

    later(days=31)
    assert approved("120.50", payee="Sample Roofing").reasons == []
    assert Release.objects.count() == 4


def test_a_known_payee_has_its_own_limit_and_duplicates_only_on_one_claim(mailbox, adjuster, approved):
    KnownPayee.objects.create(mailbox=mailbox, name="Sample Glass", key="sampleglass", limit=Decimal(12_000))
    shop = {"payee": "Sample Glass", "to": "desk@glass.example"}

    first = approved("2000", **shop)
    assert answer(factories.offer(first.claim, adjuster, "2000", **shop)).reasons == ["possible_duplicate"]

    assert [approved("5000", **shop).reasons for _ in range(3)] == [[], [], ["over_payee_limit"]]


@pytest.mark.parametrize("to", ["adjuster@tpa.example", "adjuster+me@tpa.example"])
def test_an_offer_to_a_colleagues_address_is_never_automatic(reviewer, approved, to):
    reviewer.email = "Adjuster@tpa.example"
    reviewer.save()

    assert approved("1", to=to).reasons == ["staff_address"]
    assert approved("1", to="a.djuster@tpa.example").reasons == []


def test_a_key_that_is_used_again_after_it_was_forgotten_makes_a_new_offer(claim, api, later):
    first = ok(api.post("/messages/", OFFER, key="order-1"), 202)
    later(days=31)
    calls_purge()

    assert ok(api.post("/messages/", OFFER, key="order-1"), 202)["payment"]["id"] != first["payment"]["id"]
    assert Payment.objects.count() == 2


@pytest.mark.parametrize(
    ("key", "one", "other", "same"),
    [
        (payee_key, "Søren & Łukasz GmbH", "soren lukasz gmbh", True),
        (payee_key, "Straße 1", "STRASSE 1", True),
        (payee_key, "Ｓａｍｐｌｅ", "sample", True),
        (payee_key, "Sample 1", "Sample 2", False),
        (payee_key, "見本商店", "見本工房", False),
        (address_key, "S.ample+x@googlemail.com", "sample@gmail.com", True),
        (address_key, "+a@shop.example", "+b@shop.example", False),
    ],
)
def test_which_spellings_count_as_one(key, one, other, same):
    assert (key(one) == key(other)) is same
