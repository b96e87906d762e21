"""Starting, stopping and restarting `countersign demo`."""

import json
import signal
import socket
import stat
import subprocess
import tempfile
from pathlib import Path

import psutil
import pytest

from tests.demo import COUNTERSIGN, Demo, clean_environment, eventually


@pytest.fixture
def data():
    with tempfile.TemporaryDirectory(prefix="countersign-demo-") as path:
        yield Path(path)


def start(*options):
    return subprocess.run([*COUNTERSIGN, "demo", *options], env=clean_environment(), capture_output=True, text=True)


def alive(processes):
    def running(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return list(filter(running, processes))


def test_a_taken_port_gets_one_line(data):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = start(f"--port={port}", f"--data={data}")

    assert result.returncode == 1
    assert (
        result.stderr
        == f"countersign: Port {port} cannot be used (address already in use). Choose another with --port.\n"
    )


def test_a_second_start_on_the_same_folder_gets_one_line_and_harms_nothing(demo):
    result = start("--port=0", f"--data={demo.data}")

    assert result.returncode == 1
    assert result.stderr.count("\n") == 1
    assert f"already running from {demo.data.resolve()} (process {demo.process.pid})" in result.stderr
    assert json.loads((demo.data / "demo.json").read_text()) == demo.info


def test_everything_listens_on_loopback_and_secrets_are_private(demo):
    children = alive(psutil.Process(demo.process.pid).children())
    listening = [each.laddr.ip for child in children for each in child.net_connections() if each.status == "LISTEN"]

    assert len(listening) >= 4
    assert set(listening) == {"127.0.0.1"}
    for name in ("demo.json", "secrets.json", "environment.json"):
        assert stat.S_IMODE((demo.data / name).stat().st_mode) == 0o600


def test_ctrl_c_leaves_no_process_and_an_offer_can_be_answered_after_a_restart(data):
    with Demo(data) as first:
        assert "A plain yes is paid after 10 s." in eventually(
            lambda: "Ctrl-C" in (t := first.output.read_text()) and t
        )
        offer = first.offer()
        samples_paid = first.sandbox.get("/payments/").json()
        children = psutil.Process(first.process.pid).children(recursive=True)
        assert first.stop(signal.SIGINT) == 0
    assert len(children) >= 6
    assert alive(children) == []
    assert not (data / "demo.json").exists()

    with Demo(data) as second:
        assert (second.users, second.info["api_token"]) == (first.users, first.info["api_token"])
        assert second.sandbox.get("/payments/").json() == samples_paid
        second.reply(offer["sent_id"])
        eventually(lambda: second.paid(offer["payment"]["id"]), "the payment")

        children = psutil.Process(second.process.pid).children(recursive=True)
        second.stop(signal.SIGKILL if psutil.LINUX else signal.SIGTERM)
    eventually(lambda: not alive(children), "the children to follow their parent")
