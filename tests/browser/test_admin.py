"""The admin in a real browser, under the content security policy."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.demo import eventually

PAGES = (
    *("/accounts/2fa/", "/admin/", "/admin/health/", "/admin/inspector/", "/admin/accounts/user/add/"),
    *("/admin/mailsec/mailbox/1/change/", "/admin/mailsec/inboundmail/", "/admin/audit/auditentry/?topic=key"),
    *("/admin/mailsec/mailbox/1/pause/", "/admin/mailsec/proposal/", "/admin/claims/knownpayee/add/"),
)


def test_an_admin_rotates_a_key_and_the_offer_sent_before_still_pays(demo, sign_in):
    offer, page = demo.offer(), sign_in("admin")
    page.get_by_role("link", name="Admin", exact=True).click()
    page.get_by_role("link", name="Signing keys").click()
    old = page.locator("#result_list tbody tr", has=page.locator(".badge.good")).locator("th").inner_text()

    page.get_by_role("link", name="Rotate").click()
    expect(page.get_by_text(f"on {old}, with")).to_be_visible()
    page.get_by_role("button", name="Rotate the key").click()

    expect(page.get_by_text(f"now signs with k{int(old[1:]) + 1}.")).to_be_visible()
    assert demo.reply(offer["sent_id"])["outcome"] == "accepted"
    eventually(lambda: demo.paid(offer["payment"]["id"]), "the payment")
    page.get_by_role("link", name="Audit trail").click()
    page.get_by_role("link", name="Keys", exact=True).click()
    expect(page.locator("#result_list tbody tr").first).to_contain_text("admin rotated the signing key")


def test_an_auditor_exports_evidence_that_verifies(demo, sign_in, tmp_path):
    offer, page = demo.offer(), sign_in("auditor")
    demo.reply(offer["sent_id"])
    page.goto("/admin/audit/checkpoint/")
    key = page.locator("code.secret").inner_text()
    page.get_by_role("link", name="Payments").click()
    page.fill("#searchbar", offer["claim"])
    page.press("#searchbar", "Enter")
    page.wait_for_url("**/?q=*")
    page.get_by_role("link", name="USD 1,200.50").click()

    with page.expect_download() as download:
        page.get_by_role("button", name="Export evidence").click()
    download.value.save_as(tmp_path / "case.zip")

    assert demo.run("evidence", "verify", str(tmp_path / "case.zip"), "--public-key", key).returncode == 0
    assert demo.run("audit", "verify").returncode == 0


def test_a_row_of_limits_can_be_added_and_no_page_breaks_the_policy(sign_in):
    page = sign_in("admin")
    for path in PAGES:
        assert page.goto(path).ok

    page.goto("/admin/accounts/user/add/")
    page.get_by_text("Add another Currency").click()

    expect(page.locator("[name=authorities-0-approve_limit]")).to_be_visible()


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_pages_are_accessible(sign_in, scheme):
    page = sign_in("admin", color_scheme=scheme, bypass_csp=True)  # axe adds styles of its own.

    for path in PAGES:
        page.goto(path)
        violations = Axe().run(page, options={"preload": False}).response["violations"]
        serious = [(v["id"], v["nodes"][0]["html"]) for v in violations if v["impact"] in ("serious", "critical")]
        assert serious == [], path
