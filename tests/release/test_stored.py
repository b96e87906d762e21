"""What a release stored opens whole with today's code. No worker runs here, so the records stay as they were left."""

import hashlib
import io
import re
import zipfile

import pytest

from tests.release.installation import MAILBOX, submit, totp_code
from tests.release.releases import upgraded


@pytest.fixture(scope="module")
def site(release, servers):
    with upgraded(release) as site:
        yield site


@pytest.fixture(scope="module")
def answers(release):
    return release.read("answers.json")


@pytest.fixture(scope="module")
def admin(release, site):
    return site.sign_in("admin", release.facts["sample_passwords"]["admin"])


def as_recorded(answer, recorded):
    """`answer` without the fields that were added since `recorded`."""
    if isinstance(answer, dict) and isinstance(recorded, dict):
        return {name: as_recorded(value, recorded[name]) for name, value in answer.items() if name in recorded}
    if isinstance(answer, list) and isinstance(recorded, list) and len(answer) == len(recorded):
        return [as_recorded(*pair) for pair in zip(answer, recorded, strict=True)]
    return answer


def opened(browser, path):
    """The text of a page, which must not have led elsewhere, such as to the sign-in."""
    page = browser.get(path, follow_redirects=False)
    assert page.status_code == 200, path
    return page.text


def test_the_fixture_holds_each_kind_of_state(answers):
    def values(path, field):
        return {row[field] for row in answers[path]["results"]}

    assert values("/payments/", "state") >= {"open", "released", "paid", "declined", "withdrawn", "replaced"}
    assert values("/reviews/", "state") >= {"open", "quarantined", "approved", "rejected"}
    assert values("/replies/", "outcome") >= {"accepted", "review", "quarantined", "filed"}
    assert values("/replies/", "source") >= {"graph", "upload"}
    assert values("/claims/", "state") >= {"open", "on_hold"}
    for path, field in [("/reviews/", "challenges"), ("/reviews/", "call_backs"), ("/replies/", "attachments")]:
        assert any(row[field] for row in answers[path]["results"]), field


def test_the_api_gives_every_recorded_answer(site, answers):
    assert {path: as_recorded(site.get(path), recorded) for path, recorded in answers.items()} == answers


@pytest.mark.parametrize("path", ["/claims/", "/parties/", "/messages/", "/replies/", "/payments/", "/reviews/"])
def test_the_api_gives_each_record_at_its_own_address(site, answers, path):
    recorded = answers[path]["results"]

    today = [site.get(f"{path}{row.get('ref') or row['id']}/") for row in recorded]

    assert as_recorded(today, recorded) == recorded != []


def test_raw_mail_and_attachments_are_the_same_bytes(release, site):
    recorded = release.read("downloads.json")

    today = {path: hashlib.sha256(site.api.get(path).raise_for_status().content).hexdigest() for path in recorded}

    assert today == recorded
    assert {path.split("/")[1] for path in recorded if "/attachments/" in path} == {"messages", "replies"}


def test_the_evidence_that_the_release_exported_verifies(release, site):
    said = site.run("evidence", "verify", release.folder / "evidence.zip", "--public-key", release.facts["public_key"])

    assert said.startswith("Verified")
    assert release.cases["paid-by-reviewer"]["payment_id"] in said


@pytest.mark.parametrize("name", ["paid-automatically", "paid-by-reviewer", "challenged", "offer-with-file"])
def test_a_fresh_export_of_an_old_case_verifies_under_the_old_public_key(release, site, tmp_path, name):
    payment_id, file = release.cases[name]["payment_id"], tmp_path / "evidence.zip"
    file.write_bytes(site.api.get(f"/payments/{payment_id}/evidence/").raise_for_status().content)

    said = site.run("evidence", "verify", file, "--public-key", release.facts["public_key"])

    assert said.startswith("Verified")
    assert payment_id in said


def test_a_fresh_export_holds_the_same_mail_as_the_old_one(release, site):
    payment_id = release.cases["paid-by-reviewer"]["payment_id"]
    fresh = zipfile.ZipFile(io.BytesIO(site.api.get(f"/payments/{payment_id}/evidence/").content))
    with zipfile.ZipFile(release.folder / "evidence.zip") as old:
        [original] = [name for name in old.namelist() if name.endswith(".original.eml")]

        assert set(fresh.namelist()) >= set(old.namelist())
        assert fresh.read(original) == old.read(original)


def test_the_trail_verifies_against_a_checkpoint_that_was_kept_outside(release, site):
    assert "The trail is intact" in site.run("audit", "verify", "--checkpoint", release.folder / "checkpoint.json")


@pytest.mark.parametrize("username", ["adjuster", "reviewer", "auditor"])
def test_a_user_signs_in_with_their_password_and_sees_their_claims(release, site, username):
    browser = site.sign_in(username, release.facts["sample_passwords"][username])

    assert "OLD-KEY" in opened(browser, "/claims/")


@pytest.mark.parametrize("proof", ["authenticator", "recovery code"])
def test_a_second_factor_is_still_needed_and_still_works(release, site, proof):
    totp = release.facts["sample_totp"]
    browser = site.sign_in(totp["username"], release.facts["sample_passwords"][totp["username"]])
    assert browser.get("/claims/").url.path == "/accounts/2fa/authenticate/"

    code = totp_code(totp["secret"]) if proof == "authenticator" else totp["recovery_code"]
    submit(browser, "/accounts/2fa/authenticate/", code=code)

    assert "OLD-KEY" in opened(browser, "/claims/")


def test_the_page_of_each_claim_opens_and_so_do_its_letters(admin, answers):
    letters = set()
    for claim in answers["/claims/"]["results"]:
        page = opened(admin, f"/claims/{claim['id']}/")
        assert claim["reference"] in page
        letters.update(re.findall(r'href="(/messages/\d+/)"', page))

    assert len(letters) == len(answers["/messages/"]["results"])
    for path in letters:
        opened(admin, path)
        assert "Dear Sample Café" in opened(admin, f"{path}frame/")


def test_the_page_of_each_reply_and_review_item_opens(admin, answers):
    for reply in answers["/replies/"]["results"]:
        assert reply["sender"] in opened(admin, f"/replies/{reply['id']}/")
        opened(admin, f"/replies/{reply['id']}/frame/")
    for item in answers["/reviews/"]["results"]:
        assert item["reply"]["claim"] in opened(admin, f"/review/{item['id']}/")


def test_the_overviews_and_each_list_in_the_admin_open(admin):
    lists = set(re.findall(r'href="(/admin/\w+/\w+/)"', opened(admin, "/admin/")))

    assert len(lists) > 5
    assert "CHALLENGED" in opened(admin, "/review/")
    for path in ("/", "/dashboard/", *lists):
        opened(admin, path)


def test_the_upgrade_delays_and_limits_nothing_and_recommends_each_safeguard(site, admin):
    off = {"release_wait_seconds=0", "payee_limit.USD=", "requester_limit.USD=", "duplicate_check=false"}

    assert set(site.run("mailboxes", "show", MAILBOX).splitlines()) >= {*off, "releases_paused=false"}
    front_page = opened(admin, "/admin/")
    for words in ("no waiting period", "no payee limit in USD", "no requester limit in USD", "duplicate check is off"):
        assert words in front_page
