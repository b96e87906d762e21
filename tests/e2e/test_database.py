"""Restoring into the folder of an `up`, as docs/reference/keys.md says."""

import json
import signal
import subprocess

from config.local.databases import POSTGRES_BIN
from tests.demo import COUNTERSIGN, clean_environment, eventually
from tests.e2e.test_up import MAILBOX, running, up


def countersign(data, *arguments):
    environment = clean_environment(COUNTERSIGN_DATA=str(data))
    return subprocess.run([*COUNTERSIGN, *arguments], env=environment, capture_output=True, text=True, timeout=120)


def test_a_backup_is_restored_and_paused_with_no_worker_running(tmp_path):
    data, dump, output = tmp_path / "data", tmp_path / "countersign.dump", tmp_path / "database.txt"
    assert "There is no folder" in countersign(data, "database", f"--data={data}").stderr
    with up(tmp_path):
        subprocess.run([POSTGRES_BIN / "pg_dump", "-Fc", "-f", dump, running(tmp_path, "DATABASE_URL")], check=True)
        assert countersign(data, "mailboxes", "set", MAILBOX, "cool_off_days=9").returncode == 0
        assert "already running" in countersign(data, "database", f"--data={data}").stderr

    with output.open("w") as file:
        process = subprocess.Popen([*COUNTERSIGN, "database", f"--data={data}"], env=clean_environment(), stdout=file)
    try:
        eventually(lambda: "Ctrl-C" in output.read_text() or process.poll() is not None, "the database", 240)
        assert set(json.loads((data / "processes.json").read_text())) == {"postgres", "valkey"}
        url = running(tmp_path, "DATABASE_URL")
        empty = "DROP SCHEMA public CASCADE; CREATE SCHEMA public"
        subprocess.run([POSTGRES_BIN / "psql", url, "-c", empty], check=True)
        subprocess.run([POSTGRES_BIN / "pg_restore", "--no-owner", "--single-transaction", "-d", url, dump], check=True)
        for step in (["migrate"], ["mailboxes", "pause", "--all"], ["audit", "verify"]):
            assert countersign(data, *step).returncode == 0, step

        policy = countersign(data, "mailboxes", "show", MAILBOX).stdout.splitlines()
        assert set(policy) >= {"releases_paused=true", "cool_off_days=3"}
    finally:
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
