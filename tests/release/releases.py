"""The fixtures that `make.py` kept, one folder for each stored format, and upgrading one to today's code."""

import gzip
import json
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

import psycopg
from django.conf import settings

from config.local.databases import POSTGRES_BIN, postgres_url, valkey_url
from tests.demo import ROOT
from tests.release.installation import Installation


class Release:
    def __init__(self, folder):
        self.folder = folder
        self.facts = self.read("facts.json")
        self.cases = self.facts["cases"]

    def read(self, name):
        return json.loads((self.folder / name).read_bytes())

    def letter(self, name):
        return (self.folder / "letters" / f"{name}.eml").read_bytes()


RELEASES = [Release(folder) for folder in sorted(Path(__file__).parent.glob("format*"))]


@contextmanager
def upgraded(release):
    """The release's database on the test servers, migrated, with today's web server on it. No worker runs yet."""
    server_url, name = postgres_url(settings.TEST_POSTGRES_PORT, settings.TEST_PASSWORD), f"release_{uuid.uuid4().hex}"
    with psycopg.connect(server_url, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name}")
    with (
        tempfile.TemporaryDirectory(prefix="countersign-release-") as folder,
        Installation(
            code=ROOT,
            folder=Path(folder),
            database_url=f"{server_url.rpartition('/')[0]}/{name}",
            # The other tests leave calls to workers in Valkey's database 0, which ours must not take.
            redis_url=valkey_url(settings.TEST_VALKEY_PORT, settings.TEST_PASSWORD).removesuffix("/0") + "/1",
            root_key=release.facts["sample_root_key"],
            payment_secret=release.facts["sample_payment_secret"],
        ) as site,
    ):
        _load(release, site)
        site.run("migrate")
        site.start_web(release.facts["sample_api_token"])
        yield site


def _load(release, site):
    """Load the dump, and make it independent of the day on which the tests run.

    No clock is faked. Each thing that would run out is dealt with where it can be:
    - An offer's expiry is signed, so the offers were made to last 80 years (see `office.py`).
    - A challenge lasts ten years at most, so its test delivers the answer as having arrived in time.
    - The API token's expiry and the age of the Idempotency-Key are not signed, and are moved up to today here.
    - The mailbox has no schedule for rotating keys, and a retired key verifies for as long as its tokens last.
    - Each offer has a claim, an amount and a payee of its own, so no 30-day window changes what happens to it.

    The SQL runs before the migrations, so it names the release's tables, which never change.
    """
    dump = gzip.decompress((release.folder / "database.sql.gz").read_bytes())
    psql = [POSTGRES_BIN / "psql", "--no-psqlrc", "--single-transaction", "--set=ON_ERROR_STOP=1", "--file=-"]
    subprocess.run([*psql, site.database_url], input=dump, stdout=subprocess.DEVNULL, check=True)
    with psycopg.connect(site.database_url) as database:
        database.execute("UPDATE knox_authtoken SET expiry = now() + interval '1 day'")
        database.execute("UPDATE claims_idempotentcall SET created_at = now()")
        # The payment system is on another port in each run.
        database.execute("UPDATE claims_eventendpoint SET url = %s", [f"{site.sandbox_url}/sandbox/payments/events/"])
