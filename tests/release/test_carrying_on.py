"""Work that a release began is finished by today's code. What was paid is counted on the payment system's side.

`releases.py` says why these tests do not depend on today's date.
"""

import json

import pytest

from sandbox.replies import reply_build
from tests.demo import eventually
from tests.release.installation import MAILBOX, call_back_and_approve
from tests.release.releases import upgraded


@pytest.fixture(scope="module")
def site(release, servers):
    with upgraded(release) as site:
        site.start_sandbox()
        with site.working():
            yield site


def approval(release, name, style="outlook"):
    """The party's yes to a letter that the release sent."""
    return reply_build(release.letter(name), text="APPROVE", style=style)


def state_of(site, case):
    return site.get(f"/payments/{case['payment_id']}/")["state"]


def assert_paid_once(site, case):
    eventually(lambda: state_of(site, case) == "released", "the release")
    assert [order["amount"] for order in site.orders_to_pay(case["payment_id"])] == [case["amount"]]


@pytest.mark.parametrize(
    ("name", "style"),
    [
        ("open-outlook", "outlook"),
        ("open-gmail", "gmail"),
        ("open-mailto", "mailto"),
        ("offer-with-file", "outlook"),
        ("replacement", "gmail"),
        ("old-key", "outlook"),
    ],
)
def test_a_yes_to_an_old_letter_pays_exactly_once(release, site, name, style):
    raw = approval(release, name, style)

    reply = site.receive(raw)
    assert (reply["token_status"], reply["confidence"], reply["reasons"]) == ("valid", "high", [])
    site.receive(raw)
    site.receive(approval(release, name, style))

    assert_paid_once(site, release.cases[name])


def test_a_tampered_reply_to_an_old_letter_is_quarantined(release, site):
    case = release.cases["open-to-tamper"]

    reply = site.receive(approval(release, "open-to-tamper", "tampered"))

    assert (reply["token_status"], reply["outcome"]) == ("invalid_signature", "quarantined")
    assert (state_of(site, case), site.orders_to_pay(case["payment_id"])) == ("open", [])


@pytest.mark.parametrize(
    ("name", "state"),
    [
        ("paid-automatically", "paid"),
        ("paid-by-reviewer", "released"),
        ("declined", "declined"),
        ("withdrawn", "withdrawn"),
        ("replaced", "replaced"),
        ("quarantined", "open"),  # The tampered mail still waits.
        ("rejected", "open"),  # The claim is still on hold.
    ],
)
def test_an_offer_that_was_closed_or_stopped_does_not_pay_now(release, site, name, state):
    case = release.cases[name]

    reply = site.receive(approval(release, name))

    assert reply["payment_id"] == case["payment_id"]
    assert (state_of(site, case), site.orders_to_pay(case["payment_id"])) == (state, [])


def test_a_reviewer_pays_an_item_that_was_waiting(release, site):
    reviewer = site.sign_in("reviewer", release.facts["sample_passwords"]["reviewer"])

    call_back_and_approve(reviewer, release.cases["held"]["review_id"])

    assert_paid_once(site, release.cases["held"])


def test_the_answer_to_an_old_challenge_settles_its_item_and_pays(release, site):
    case = release.cases["challenged"]
    [challenge] = site.get(f"/reviews/{case['review_id']}/")["challenges"]

    # Expiry goes by when a mail arrived, so this one is in time in whatever year it is read.
    site.receive(approval(release, "challenge"), received=challenge["created_at"])

    assert site.get(f"/reviews/{case['review_id']}/")["state"] == "settled"
    assert_paid_once(site, case)


def test_mail_that_was_stored_but_not_judged_is_judged_and_pays(release, site):
    assert "UNJUDGED" not in [reply["claim"] for reply in release.read("answers.json")["/replies/"]["results"]]

    [reply] = eventually(lambda: site.get("/replies/", claim="UNJUDGED")["results"], "a verdict")

    assert (reply["confidence"], reply["outcome"]) == ("high", "accepted")
    assert_paid_once(site, release.cases["unjudged"])


def test_a_release_that_the_payer_did_not_have_yet_reaches_it_under_the_same_event_id(release, site):
    payment_id = release.cases["undelivered"]["payment_id"]
    [before] = [row for row in release.read("answers.json")["/payments/"]["results"] if row["id"] == payment_id]
    assert before["release"]["delivered_at"] is None

    assert [order["event_id"] for order in site.orders_to_pay(payment_id)] == [before["release"]["event_id"]]


def test_a_call_repeated_across_the_upgrade_gets_its_first_answer_and_makes_no_second_offer(release, site):
    call = release.facts["repeatable_call"]

    answer = site.api.post("/messages/", json=call["body"], headers=call["headers"])

    assert (answer.status_code, answer.headers.get("Idempotent-Replayed")) == (202, "true")
    assert answer.json()["ref"] == call["answer"]["ref"]
    payments = site.get("/payments/", claim=call["body"]["claim"])["results"]
    assert [payment["id"] for payment in payments] == [call["answer"]["payment"]["id"]]


def test_the_trail_verifies_after_old_chains_have_grown(release, site):
    kept = release.read("checkpoint.json")
    site.post(f"/claims/{release.cases['declined']['claim_id']}/notes/", text="Written after the upgrade.")
    site.sign_in("adjuster", release.facts["sample_passwords"]["adjuster"])
    site.run("keys", "rotate", MAILBOX)

    assert json.loads(site.run("audit", "checkpoint"))["number"] > kept["number"]
    assert "The trail is intact" in site.run("audit", "verify", "--checkpoint", release.folder / "checkpoint.json")
