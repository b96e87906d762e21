"""The main job on the real parts: HTTP, PostgreSQL, Valkey, a Celery worker, and the Graph SDK against the sandbox.

What was paid is counted on the payment system's side.
"""

import email
import email.policy
import json
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from html import unescape

import httpx
import pytest

from sandbox.replies import Style, reply_build
from tests.demo import eventually


class Person:
    """Signed in to the portal, and sending its forms without a browser."""

    def __init__(self, demo, username):
        self.http = httpx.Client(base_url=demo.url, follow_redirects=True, trust_env=False, timeout=30)
        self.submit("/accounts/login/", "/accounts/login/", login=username, password=demo.users[username]["password"])

    def submit(self, page, action, **fields):
        hidden = re.findall(r'<input type="hidden" name="(\w+)" value="([^"]*)"', self.http.get(page).text)
        return self.http.post(action, data={name: unescape(value) for name, value in hidden} | fields)

    def item_of(self, offer):
        queue = "".join(self.http.get("/review/", params={"q": offer["claim"], "tab": tab}).text for tab in TABS)
        return re.search(r'href="(/review/\d+/)', queue)[1]

    def call_back_and_approve(self, item):
        self.submit(item, f"{item}call-back/", spoke_to="The owner", confirmed="yes")
        return self.submit(f"{item}approve/", f"{item}approve/")


TABS = ("open", "quarantine")


@pytest.fixture
def reviewer(demo):
    person = Person(demo, "reviewer")
    yield person
    person.http.close()


def assert_paid_once(demo, offer):
    payment_id = offer["payment"]["id"]
    eventually(lambda: demo.paid(payment_id), "the payment")
    let_payments_through(demo)
    assert [entry["amount"] for entry in demo.paid(payment_id)] == ["1200.50"]


def assert_not_paid(demo, offer):
    let_payments_through(demo)
    assert demo.paid(offer["payment"]["id"]) == []
    assert demo.api.get(f"/payments/{offer['payment']['id']}/").json()["state"] == "open"


def let_payments_through(demo):
    """Once a later payment has arrived, an earlier one would have too."""
    later = demo.offer()
    demo.reply(later["sent_id"])
    eventually(lambda: demo.paid(later["payment"]["id"]), "a later payment")


def test_the_sent_message_has_its_terms_and_all_four_carriers(demo):
    offer = demo.offer()
    mail = email.message_from_bytes(
        demo.sandbox.get(f"/sent/{offer['sent_id']}/raw").content, policy=email.policy.default
    )
    html = mail.get_body(["html"]).get_content()

    token = rf"k\d+\.{offer['ref']}\.([a-z2-7]{{26}})"
    macs = [
        re.search(rf"claims-inbound\+{token}@tpa\.example", mail["Reply-To"])[1],
        re.fullmatch(rf"<{token}@tpa\.example>", mail["Message-ID"].strip())[1],
        re.search(rf"<!-- msg-ref:{token} -->", html)[1],
        re.fullmatch(token, mail["x-reply-token"].strip())[1],
    ]
    assert len(set(macs)) == 4
    assert all(text in html for text in ("USD 1,200.50", "Sample Bakery LLC", "the word APPROVE", "the word DECLINE"))
    stored = eventually(lambda: (m := demo.api.get(f"/messages/{offer['ref']}/").json())["state"] == "sent" and m)
    assert stored["internet_message_id"] == mail["Message-ID"].strip()


def test_an_honest_approval_pays_exactly_once_however_often_it_is_sent(demo):
    offer = demo.offer()
    raw = reply_build(demo.sandbox.get(f"/sent/{offer['sent_id']}/raw").content, text="APPROVE", style=Style.GMAIL)
    for _ in range(3):
        demo.sandbox.post("/deliver/", content=raw).raise_for_status()
    with ThreadPoolExecutor() as pool:
        replies = list(
            pool.map(lambda style: demo.reply(offer["sent_id"], style=style), ["outlook", "gmail", "mailto"])
        )

    assert {(reply["confidence"], reply["outcome"]) for reply in replies} == {("high", "accepted")}
    assert_paid_once(demo, offer)


def test_the_same_token_from_a_stranger_waits_and_pays_only_after_a_reviewer_approves(demo, reviewer):
    offer = demo.offer()
    reply = demo.reply(offer["sent_id"], style="stranger")
    assert (reply["token_status"], reply["confidence"], reply["outcome"]) == ("valid", "low", "review")
    assert_not_paid(demo, offer)

    reviewer.call_back_and_approve(reviewer.item_of(offer))

    assert_paid_once(demo, offer)


def test_a_tampered_token_is_quarantined_and_cannot_be_paid(demo, reviewer):
    offer = demo.offer()
    reply = demo.reply(offer["sent_id"], style="tampered")
    assert (reply["token_status"], reply["confidence"], reply["outcome"]) == (
        "invalid_signature",
        "none",
        "quarantined",
    )

    answer = reviewer.call_back_and_approve(reviewer.item_of(offer))

    assert "Nobody can pay on it" in answer.text
    assert_not_paid(demo, offer)


def test_a_rejection_never_pays(demo, reviewer):
    offer = demo.offer()
    demo.reply(offer["sent_id"], style="stranger")
    item = reviewer.item_of(offer)
    reviewer.submit(item, f"{item}call-back/", spoke_to="The owner", confirmed="yes")
    confirmation = re.search(r'name="confirmation" value="(\w+)"', reviewer.http.get(f"{item}approve/").text)[1]

    reviewer.submit(item, f"{item}reject/", ground="wrong_sender")
    answer = reviewer.submit(item, f"{item}approve/", confirmation=confirmation)

    assert "already decided" in answer.text
    assert_not_paid(demo, offer)


def test_the_sample_claims_show_paid_waiting_and_quarantined_cases(demo):
    def outcome(number):
        return demo.api.get("/replies/", params={"claim": f"SAMPLE-{number}"}).json()["results"][-1]["outcome"]

    assert [outcome(number) for number in (1001, 1002, 1003, 1006)] == ["accepted", "review", "quarantined", "filed"]
    assert "3480.00" in [entry["amount"] for entry in demo.sandbox.get("/payments/").json()]


def test_the_samples_show_a_payment_stopped_in_time_and_one_that_was_disputed(demo):
    def payment(number):
        return demo.api.get("/payments/", params={"claim": f"SAMPLE-{number}"}).json()["results"][0]

    stopped, disputed = payment(1008), payment(1009)
    replies = demo.api.get("/replies/", params={"claim": "SAMPLE-1008"}).json()["results"]
    assert "release_stopped" in replies[-1]["reasons"]
    assert (stopped["state"], demo.paid(stopped["id"])) == ("open", [])
    [dispute] = demo.sandbox.get("/disputes/", params={"payment_id": disputed["id"]}).json()
    assert [entry["event_id"] for entry in demo.paid(disputed["id"])] == [dispute["release_event_id"]]


@pytest.mark.parametrize("path", ["/", "/claims/", "/review/", "/dashboard/", "/admin/", "/api/docs/"])
def test_each_page_comes_with_its_styles_and_scripts(demo, path):
    admin = Person(demo, "admin")
    with closing(admin.http):
        page = admin.http.get(path).raise_for_status()
        files = re.findall(r'"(/static/[^"]+)"', page.text)

        assert page.url.path == path
        assert {admin.http.get(file).status_code for file in files} == {200}


def test_one_id_runs_through_the_logs_from_notification_to_payment(demo):
    offer = demo.offer()
    demo.reply(offer["sent_id"])

    def story():
        logs = [(demo.data / "logs" / f"{name}.log").read_text() for name in ("web", "worker")]
        lines = [json.loads(line) for log in logs for line in log.split("\n")[:-1]]
        trace = next((line["trace"] for line in lines if offer["payment"]["id"] in line["message"]), None)
        told = " ".join(line["message"] for line in lines if trace and line.get("trace") == trace)
        return all(words in told for words in ("was notified", "accepted", "was released", "was delivered"))

    eventually(story, "all four lines under one trace")
