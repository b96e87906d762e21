"""A day's work in Chromium. Whatever pays is checked at the payment system's side."""

import re
import uuid

from playwright.sync_api import expect

from tests.browser.accessibility import assert_accessible
from tests.demo import eventually


def click(page, name):
    page.get_by_role("button", name=name, exact=True).or_(page.get_by_role("link", name=name, exact=True)).click()


def unfold(page, words):
    page.locator("summary", has_text=words).click()


def open_item(page, offer, tab="open"):
    page.goto(f"/review/?tab={tab}&q={offer['claim']}")
    page.get_by_role("link", name=offer["subject"]).click()
    page.wait_for_url(re.compile(r"/review/\d+/$"))
    return page.url


def held(demo, amount="1200.50", **reply):
    offer = demo.offer(amount)
    assert demo.reply(offer["sent_id"], **reply)["outcome"] in ("review", "quarantined")
    return offer | {"subject": f"Offer on {offer['claim']}", "id": offer["payment"]["id"]}


def amounts_paid(demo, payment_id):
    paid = eventually(lambda: demo.paid(payment_id), "the payment")
    assert len({entry["event_id"] for entry in paid}) == 1
    return {entry["amount"] for entry in paid}


def assert_unpaid(demo, offer):
    assert demo.api.get(f"/payments/{offer['id']}/").json()["state"] == "open"
    assert demo.paid(offer["id"]) == []


def test_compose_to_payment(demo, sign_in):
    name, page = uuid.uuid4().hex[:8], sign_in("adjuster")
    address = f"owner@{name}.example"
    click(page, "New claim")
    page.get_by_label("Reference").fill(f"WEB-{name}")
    page.get_by_label("Name").fill("Sample Garage")
    page.get_by_label("Email address").fill(address)
    click(page, "Create claim")
    click(page, "Write or make an offer")
    page.get_by_label("Template").select_option(label="Settlement offer")
    page.get_by_label("Attachments").set_input_files(
        {"name": "terms.txt", "mimeType": "text/plain", "buffer": b"Terms"}
    )
    click(page, "Use template")
    expect(page.get_by_label("Message")).to_have_value(re.compile("Dear Sample Garage"))

    page.get_by_label("Amount").fill("1.200")
    page.get_by_label("Payee").fill("Sample Garage LLC")
    click(page, "Preview")
    expect(page.get_by_role("alert")).to_contain_text("could mean 1200 or 1.2")
    assert_accessible(page)
    page.get_by_label("Amount").fill("$1,200.50")
    page.get_by_label("Amount").press("Enter")
    expect(page.frame_locator("iframe").get_by_text("USD 1,200.50")).to_be_visible()
    assert demo.sandbox.get("/sent/", params={"to": address}).json() == []
    assert_accessible(page)

    page.get_by_role("button", name="Send the offer of USD 1,200.50").dblclick()
    expect(page.get_by_role("link", name="terms.txt")).to_have_count(1)
    (sent,) = demo.sent_to(address)
    assert b"terms.txt" in demo.sandbox.get(f"/sent/{sent['id']}/raw").content
    reply = demo.reply(sent["id"], "Approved, thanks.")
    payment = demo.api.get(f"/messages/{reply['message']}/").json()["payment"]
    assert amounts_paid(demo, payment["id"]) == {"1200.50"}
    page.reload()
    expect(page.get_by_text("released USD 1,200.50 to Sample Garage LLC")).to_be_visible()
    assert_accessible(page)


def test_review_to_payment_and_no_key_pays(demo, sign_in):
    offer, page = held(demo, "7500.00"), sign_in("reviewer")
    page.goto(f"/review/?q={offer['claim']}")
    page.keyboard.press("j")
    page.keyboard.press("Enter")
    expect(page.locator(".lead")).to_contain_text("approving will pay USD 7,500.00 to Sample Bakery LLC")
    page.wait_for_load_state()
    for key in ("a", "Enter", "Enter", "Control+Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("button", name="Pay USD 7,500.00")).to_be_visible()
    assert_accessible(page)
    assert_unpaid(demo, offer)

    click(page, "Pay USD 7,500.00")
    expect(page.get_by_role("status")).to_contain_text("Released USD 7,500.00 to Sample Bakery LLC")
    assert amounts_paid(demo, offer["id"]) == {"7500.00"}


def test_two_people_approve_a_large_payment(demo, sign_in):
    offer, first, second = held(demo, "40000.00"), sign_in("reviewer"), sign_in("supervisor")
    url = open_item(first, offer)
    second.goto(url)
    for page in (first, second):
        unfold(page, "Give the first approval")
        click(page, "Approve USD 40,000.00")
        expect(page.locator(".notice").first).to_contain_text(re.compile("first approval", re.I))
    expect(second.get_by_role("alert")).to_contain_text("Sample Reviewer has given a first approval")
    first.goto(url)
    expect(first.get_by_text("The second must be someone else's")).to_be_visible()
    assert_accessible(first)
    assert_unpaid(demo, offer)

    unfold(second, "Approve and pay")
    click(second, "Pay USD 40,000.00")
    assert amounts_paid(demo, offer["id"]) == {"40000.00"}


def test_a_strangers_reply_pays_only_after_a_call_back(demo, sign_in):
    offer, page = held(demo, style="stranger"), sign_in("reviewer")
    open_item(page, offer)
    expect(page.get_by_text("You cannot approve this yet")).to_be_visible()
    expect(page.get_by_text("Approve and pay")).to_have_count(0)
    unfold(page, "Record a call-back")
    expect(page.get_by_text("+1 202 555 0100")).to_be_visible()
    page.get_by_label("Who you spoke to").fill("The owner")
    click(page, "Record the call")
    expect(page.get_by_label("Who you spoke to")).to_have_value("The owner")
    expect(page.get_by_role("alert")).to_contain_text("Say whether they confirmed it")
    assert_accessible(page)
    page.get_by_label("Yes, they confirmed both").check()
    click(page, "Record the call")
    expect(page.get_by_role("status")).to_contain_text("Call-back recorded")
    assert_unpaid(demo, offer)

    unfold(page, "Approve and pay")
    click(page, "Pay USD 1,200.50")
    assert amounts_paid(demo, offer["id"]) == {"1200.50"}


def test_an_objection_to_a_payment_is_first_on_home_and_says_what_to_do(demo, sign_in):
    offer, page = held(demo, "7500.00"), sign_in("reviewer")
    open_item(page, offer)
    unfold(page, "Approve and pay")
    click(page, "Pay USD 7,500.00")
    assert amounts_paid(demo, offer["id"]) == {"7500.00"}
    demo.reply(offer["sent_id"], "I did not send that. Stop the payment.")
    page.goto("/")
    assert_accessible(page)
    page.get_by_role("region", name="Urgent").get_by_role("link", name=offer["claim"]).click()
    expect(page.locator(".lead").first).to_contain_text("Urgent: money has already gone")
    assert_accessible(page)
    unfold(page, "Accept as correspondence")
    click(page, "Accept without paying")
    expect(page.get_by_role("status")).to_contain_text("Accepted as correspondence")


def test_a_challenge_goes_to_the_party_whose_answer_pays(demo, sign_in):
    offer, page = held(demo, style="stranger"), sign_in("reviewer")
    open_item(page, offer)
    unfold(page, "Challenge by email")
    click(page, "Send the challenge")
    expect(page.get_by_role("status")).to_contain_text(offer["to"])
    (challenge,) = (sent for sent in demo.sent_to(offer["to"], 2) if sent["id"] != offer["sent_id"])
    assert demo.sandbox.get("/sent/", params={"to": "stranger@elsewhere.example"}).json() == []
    assert_unpaid(demo, offer)

    assert demo.reply(challenge["id"])["outcome"] == "accepted"
    assert amounts_paid(demo, offer["id"]) == {"1200.50"}
    page.reload()
    expect(page.locator(".lead")).to_contain_text("The party answered a challenge")
    assert_accessible(page)


def test_rejecting_as_fraud_holds_the_claim_and_never_pays(demo, sign_in):
    offer, page, late = held(demo, "7500.00"), sign_in("reviewer"), sign_in("supervisor")
    late.goto(open_item(page, offer))
    unfold(page, "Reject")
    page.get_by_role("radio", name="Suspected fraud").check()
    assert_accessible(page)
    click(page, "Reject this reply")
    expect(page.get_by_role("status")).to_contain_text("Rejected")

    unfold(late, "Approve and pay")
    click(late, "Pay USD 7,500.00")
    expect(late.get_by_role("alert")).to_contain_text("Sample Reviewer has already decided this: rejected")
    click(late, f"Claim {offer['claim']}")
    expect(late.get_by_text("On hold, so nothing can be paid")).to_be_visible()
    assert_unpaid(demo, offer)


def test_quarantined_mail_can_be_rejected_in_bulk(demo, sign_in):
    offer, page = held(demo, style="tampered"), sign_in("reviewer")
    page.goto(f"/review/?tab=quarantine&q={offer['claim']}")
    page.get_by_label("Tick every item on this page").check()
    assert_accessible(page)
    click(page, "Reject them…")
    page.get_by_role("radio", name="Spam or unrelated").check()
    assert_accessible(page)
    click(page, "Reject the ticked items")
    expect(page.get_by_role("status")).to_have_text("1 item rejected.")
    expect(page.get_by_text("No item matches")).to_be_visible()
    assert_unpaid(demo, offer)
