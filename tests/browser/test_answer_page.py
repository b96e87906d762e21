"""The answer page on a phone with JavaScript off, against a demo with its default policy and Exchange's limits."""

import re
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from playwright.sync_api import expect

from tests.answer_page.visiting import form_with, other_than
from tests.browser.accessibility import assert_accessible
from tests.demo import Demo, eventually

PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """In place of the shared one, which has the page off."""
    with Demo(tmp_path_factory.mktemp("demo")) as running:
        yield running


def link_in_inbox(page, demo, offer):
    page.goto(f"{demo.info['sandbox_url']}/?mail={offer['sent_id']}")
    link = page.get_by_role("link", name="Open the answer page").get_attribute("href")
    expect(page.frame_locator("iframe").locator(f'a[href="{link}"]').first).to_be_visible()
    return link


def code_in_inbox(page, demo, offer):
    demo.sent_to(offer["to"], count=2)
    page.goto(f"{demo.info['sandbox_url']}/?q={offer['to']}")
    return re.search(r"\d{6}", page.frame_locator("iframe").get_by_text("Your code is").inner_text())[0]


def test_a_party_on_a_phone_with_no_javascript_goes_from_the_link_to_the_payment(new_page, demo):
    offer, inbox, phone = demo.offer(), new_page(), new_page(java_script_enabled=False, **PHONE)
    link, requests = link_in_inbox(inbox, demo, offer), []
    phone.on("request", lambda request: requests.append(request))
    checker = new_page(**PHONE)  # axe is a script, so it looks at the same page in a browser that runs scripts.

    def check_page():
        checker.context.add_cookies(phone.context.cookies())
        checker.goto(link)
        assert checker.locator("h1").inner_text() == phone.locator("h1").inner_text()
        assert checker.evaluate("document.documentElement.scrollWidth") <= 360
        assert_accessible(checker)

    phone.goto(link)
    expect(phone.get_by_text("USD 1,200.50")).to_be_visible()
    check_page()
    phone.get_by_label("Your full name").fill("Sample Owner")
    phone.get_by_role("button", name="Email me a code").click()

    code = code_in_inbox(inbox, demo, offer)
    expect(phone.get_by_text("This is your electronic signature")).to_be_visible()
    check_page()
    phone.get_by_label("Code").fill(other_than(code))
    phone.get_by_role("button", name="Accept").click()
    expect(phone.get_by_role("alert")).to_contain_text("That code is not right")
    phone.get_by_label("Code").fill(code)
    phone.get_by_label("Code").press("Enter")  # It must not choose for them.
    phone.get_by_role("button", name="Accept").click()

    expect(phone.get_by_role("heading", name="This offer has been accepted")).to_be_visible()
    check_page()
    assert len(eventually(lambda: demo.paid(offer["payment"]["id"]), "the payment")) == 1
    assert {request.url for request in requests} == {link}
    assert sum(request.method == "POST" for request in requests) == 3
    assert not any(request.headers.get("referer") for request in requests)
    logs = "".join(path.read_text() for path in (demo.output, *demo.data.rglob("*.log")))
    assert link[-27:-1] not in logs
    assert not re.search(rf"(?<![\w.]){code}\b", logs)


def test_guesses_are_capped_across_the_web_servers_processes(page, demo):
    offer = demo.offer("310.00")
    link = link_in_inbox(page, demo, offer)
    # A new connection for each request, which either of gunicorn's processes may take.
    with httpx.Client(trust_env=False, timeout=60, headers={"Connection": "close"}, follow_redirects=True) as browser:
        asked = browser.post(link, data=form_with(browser.get(link).text, "Email me") | {"name": "Sample Bakery"})
        form, code = form_with(asked.text, "Accept"), code_in_inbox(page, demo, offer)

        with ThreadPoolExecutor(16) as pool:
            list(pool.map(lambda _: browser.post(link, data=form | {"code": other_than(code)}), range(16)))
        too_late = browser.post(link, data=form | {"code": code})

        assert "Your code no longer works" in too_late.text
        assert "Email me a code" in too_late.text  # Sixteen counted guesses would have locked it.
    assert demo.api.get("/replies/", params={"claim": offer["claim"]}).json()["results"] == []
