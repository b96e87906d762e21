"""The restore in docs/reference/keys.md, with real processes. What was paid is counted on the payment system's side."""

import subprocess
from contextlib import contextmanager

import psycopg

from config.local.databases import POSTGRES_BIN
from tests.demo import ROOT, eventually
from tests.release.installation import MAILBOX, Installation, submit
from tests.release.releases import upgraded
from tests.release.story import Story

KEY = {"Idempotency-Key": "made-after-the-backup"}


@contextmanager
def restored(release, lost, dump):
    """The dump in a new database, with the mailbox and the payment system of the `lost` installation."""
    url, folder = f"{lost.database_url}_copy", dump.parent
    with psycopg.connect(lost.database_url, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {url.rpartition('/')[2]}")
    subprocess.run([POSTGRES_BIN / "pg_restore", "--no-owner", "--single-transaction", "-d", url, dump], check=True)
    with Installation(code=ROOT, folder=folder, database_url=url, redis_url="", root_key="", payment_secret="") as site:
        site.environment = lost.environment | {"DATABASE_URL": url, "COUNTERSIGN_URL": site.url}
        site.sandbox = lost.sandbox
        site.run("migrate")
        site.run("mailboxes", "pause", "--all")
        site.run("audit", "verify")
        site.start_web(release.facts["sample_api_token"])
        yield site


def statuses(site):
    return [reply["token_status"] for reply in site.get("/replies/")["results"]]


def event_ids(site, payment_id):
    return [order["event_id"] for order in site.orders_to_pay(payment_id)]


def test_a_restore_releases_nothing_until_it_is_resumed_and_then_only_repeats(release, servers, tmp_path):
    dump, passwords = tmp_path / "countersign.dump", release.facts["sample_passwords"]
    with upgraded(release) as lost:
        lost.start_sandbox()
        first = Story(lost, passwords)
        with lost.working():
            first.offer("before")
            first.claim("after")
            subprocess.run([POSTGRES_BIN / "pg_dump", "--format=custom", "-f", dump, lost.database_url], check=True)
            request = first.request("after")
            first.send("after", request, KEY)
            payments = [first.cases[name]["payment_id"] for name in ("before", "after")]
            assert [first.answer(name)["outcome"] for name in ("before", "after")] == ["accepted"] * 2
            paid = {payment: event_ids(lost, payment) for payment in payments}
            assert [len(events) for events in paid.values()] == [1, 1]

        with restored(release, lost, dump) as site, site.working():
            # Both approvals are fetched again. One answers a letter that the restored database never sent.
            eventually(lambda: site.get(f"/payments/{payments[0]}/")["release_at"], "the first yes to be read again")
            eventually(lambda: "unknown_message" in statuses(site), "the second yes")
            again = Story(site, passwords)
            # That mail cannot be checked, so it holds its party's offers until a person has seen it.
            reviews = site.get("/reviews/", state="quarantined", claim="AFTER")["results"]
            item = f"/review/{reviews[0]['id']}/"
            submit(again.reviewer, item, f"{item}reject/", ground="other", note="It answers a letter that was lost.")
            assert again.send("after", request, KEY)["payment"]["id"] == payments[1]
            assert again.answer("after")["outcome"] == "accepted"

            assert [site.get(f"/payments/{payment}/")["state"] for payment in payments] == ["open", "open"]
            assert {payment: event_ids(site, payment) for payment in payments} == paid

            site.run("mailboxes", "resume", MAILBOX)

            for payment in payments:
                eventually(lambda id=payment: site.get(f"/payments/{id}/")["state"] == "released", "the release")
                assert event_ids(site, payment) == paid[payment] * 2
