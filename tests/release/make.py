"""Makes the fixture of a release, by running that release and keeping what it stored and answered.

    python -m tests.release.make CHECKOUT tests/release/format2

CHECKOUT holds the release's code, and this Python must have its requirements. A fixture is made once. When a test of
it fails, the fault is in the code that can no longer open it.
"""

import argparse
import base64
import gzip
import hashlib
import json
import secrets
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from config.local.databases import POSTGRES_BIN, postgres_server, postgres_url, valkey_server, valkey_url
from config.local.folder import Folder
from config.local.processes import free_port, stop_servers
from tests.release.installation import MAILBOX, Installation, call_back_and_approve
from tests.release.names import names_of
from tests.release.story import Story

ROOT_KEY = base64.b64encode(b"sample root key, for tests only.").decode()
PAYMENT_SECRET = "whsec_" + base64.b64encode(b"sample payment secret, for tests").decode()
OFFICE = [sys.executable, "-P", str(Path(__file__).with_name("office.py"))]
LISTS = ("/claims/", "/parties/", "/messages/", "/replies/", "/payments/", "/reviews/", "/templates/")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("checkout", type=Path, help="the release's code")
    parser.add_argument("target", type=Path, help="the folder to make")
    options = parser.parse_args()
    if options.target.exists():
        parser.error(f"{options.target} exists, and a release's fixture is never made again")
    with installed(options.checkout.resolve()) as site:
        files = fixture_files(site)
    for name, content in files.items():
        file = options.target / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content if isinstance(content, bytes) else _json(content))


@contextmanager
def installed(checkout):
    """The release, on an empty PostgreSQL and Valkey of its own."""
    password, postgres_port, valkey_port = secrets.token_hex(), free_port(), free_port()
    with tempfile.TemporaryDirectory(prefix="countersign-release-") as path, (folder := Folder(Path(path))).locked():
        servers = [
            postgres_server(folder, port=postgres_port, password=password),
            valkey_server(folder, port=valkey_port, password=password),
        ]
        try:
            for server in servers:
                server.start()
                server.wait_ready()
            with Installation(
                code=checkout,
                folder=folder.path,
                database_url=postgres_url(postgres_port, password),
                redis_url=valkey_url(valkey_port, password),
                root_key=ROOT_KEY,
                payment_secret=PAYMENT_SECRET,
            ) as site:
                yield site
        finally:
            stop_servers(servers)


def fixture_files(site):
    site.run("migrate")
    office = json.loads(site.run("set-up", site.folder, MAILBOX, site.sandbox_url, PAYMENT_SECRET, program=OFFICE))
    passwords = {username: user["password"] for username, user in office["users"].items()}
    site.start_sandbox()
    site.start_web(office["api_token"])
    story = Story(site, passwords)
    with site.working():
        story.closed_offers()
        story.doubtful_mail()
        checkpoint = json.loads(site.run("audit", "checkpoint"))
        story.open_offers()
        repeatable_call = story.repeatable_call()

    # With no worker, these two are left half done, as work is when an installation is stopped for an upgrade.
    call_back_and_approve(story.reviewer, story.cases["undelivered"]["review_id"])
    unjudged = site.folder / "unjudged.eml"
    unjudged.write_bytes(story.reply("unjudged"))
    site.run("store", unjudged, program=OFFICE)

    evidence = site.api.get(f"/payments/{story.cases['paid-by-reviewer']['payment_id']}/evidence/").raise_for_status()
    facts = {
        "commit": site.run("describe", "--always", "--dirty", program=["git"]).strip(),
        "sample_root_key": ROOT_KEY,
        "sample_payment_secret": PAYMENT_SECRET,
        "sample_api_token": office["api_token"],
        "sample_passwords": passwords,
        "sample_totp": story.totp("supervisor"),
        "public_key": site.run("audit", "public-key").strip(),
        "repeatable_call": repeatable_call,
        "cases": story.cases,
    }
    answers = api_answers(site)
    return {
        "facts.json": facts,
        "answers.json": answers,
        "downloads.json": download_hashes(site, answers),
        "checkpoint.json": checkpoint,
        "evidence.zip": evidence.content,
        "openapi.json": site.client(site.url).get("/api/schema/").raise_for_status().json(),
        "names.json": names_of(site.code),
        **{f"letters/{name}.eml": raw for name, raw in story.letters.items()},
        "database.sql.gz": database_dump(site),
    }


def api_answers(site):
    answers = {path: site.get(path) for path in ("/me/", *LISTS)}
    assert not any(answers[path]["next"] for path in LISTS), "Each list must fit on its first page."
    notes = [f"/claims/{claim['id']}/notes/" for claim in answers["/claims/"]["results"]]
    return answers | {path: answer for path in notes if (answer := site.get(path))["results"]}


def download_hashes(site, answers):
    paths = []
    for message in answers["/messages/"]["results"]:
        paths += [f"/messages/{message['ref']}/attachments/{file['id']}/" for file in message["attachments"]]
    for reply in answers["/replies/"]["results"]:
        paths.append(f"/replies/{reply['id']}/raw/")
        paths += [f"/replies/{reply['id']}/attachments/{file['index']}/" for file in reply["attachments"]]
    return {path: hashlib.sha256(site.api.get(path).raise_for_status().content).hexdigest() for path in paths}


def database_dump(site):
    """As plain SQL, which any later PostgreSQL loads and `zless` shows."""
    command = [POSTGRES_BIN / "pg_dump", "--no-owner", "--no-privileges", site.database_url]
    return gzip.compress(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout, mtime=0)


def _json(value):
    return (json.dumps(value, indent=1, ensure_ascii=False) + "\n").encode()


if __name__ == "__main__":
    main()
