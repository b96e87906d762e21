"""Every page in light and dark and at tablet width, and hostile mail in its frame."""

import uuid
from email.message import EmailMessage

import pytest
from playwright.sync_api import expect

from tests.browser.accessibility import assert_accessible
from tests.demo import eventually

PATHS = (
    *("/", "/claims/", "/claims/new/", "/claims/?q=nothing-has-this", "/claims/2/", "/claims/2/edit/"),
    *("/claims/2/compose/", "/claims/2/parties/new/", "/claims/2/parties/2/", "/messages/1/", "/replies/1/"),
    *("/review/", "/review/?tab=decided", "/review/1/", "/review/2/", "/dashboard/", "/preferences/"),
    *("/payments/waiting/", "/report/", "/report/?by=all"),
)


@pytest.mark.parametrize(("scheme", "width"), [("light", 1280), ("dark", 768)])
def test_every_page_is_accessible_and_fits(sign_in, scheme, width):
    page = sign_in("admin", color_scheme=scheme, viewport={"width": width, "height": 1024})
    for path in PATHS:
        assert page.goto(path).status == 200, path
        page.evaluate("document.querySelectorAll('main details').forEach(part => part.open = true)")
        assert_accessible(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= width, path


def test_error_pages_say_what_to_do(sign_in, new_page):
    page = sign_in("auditor")
    for path, status in (("/claims/new/", 403), ("/claims/0/", 404)):
        assert page.goto(path).status == status
        expect(page.get_by_role("main")).to_contain_text("ask an admin")
        assert_accessible(page)
    new_page.errors[:] = [error for error in new_page.errors if "the server responded with a status of 40" not in error]


def test_hostile_mail_runs_nothing_and_loads_nothing(demo, sign_in):
    name, mail, bait = uuid.uuid4().hex[:8], EmailMessage(), f"{demo.info['sandbox_url']}/bait"
    mail["From"], mail["To"] = "someone@elsewhere.example", demo.info["mailbox"]
    mail["Subject"], mail["Message-ID"] = f"{name} <img src={bait}>", f"<{name}@elsewhere.example>"
    mail.set_content(
        f'<link rel=stylesheet href="{bait}"><style>@import "{bait}";</style>'
        f'<meta http-equiv=refresh content="0;{bait}">'
        f'<script>top.location="{bait}"</script><img src="{bait}" onerror="alert(1)"><iframe src="{bait}"></iframe>'
        f'<p style="background:url({bait})">Please <a href="{bait}">open the bank\'s site</a></p>'
        f'<form action="{bait}"><button>Pay</button></form><p style="display:none">Small print</p>',
        subtype="html",
    )
    demo.sandbox.post("/deliver/", content=mail.as_bytes()).raise_for_status()
    query = {"internet_message_id": mail["Message-ID"]}
    eventually(lambda: demo.api.get("/replies/", params=query).json()["results"], "a verdict")

    page, fetched = sign_in("reviewer"), []
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(f"/review/?q={name}")
    page.get_by_role("link", name=name).click()
    page.locator("summary", has_text="The whole mail").click()
    page.locator("iframe").scroll_into_view_if_needed()
    frame = page.frame_locator("iframe")
    expect(frame.get_by_text(f"link to {bait}")).to_be_visible()
    expect(frame.get_by_text("Small print")).to_be_visible()
    expect(frame.locator("[href], [src], form, button, script")).to_have_count(0)
    assert [url for url in fetched if not url.startswith(demo.url)] == []
