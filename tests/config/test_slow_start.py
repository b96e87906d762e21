"""A start that is slow says so and carries on. Only a server that has died ends it."""

import itertools
import signal
import sys
from types import SimpleNamespace

import pytest

from config.local import processes, progress
from config.local.errors import StartError
from config.local.folder import Folder
from config.local.processes import Server, free_port, open_listener
from config.local.progress import step
from config.local.stack import Stack
from mailsec.models import OutboundMessage
from sandbox.demo import samples
from sandbox.demo.office import set_up_office
from tests.demo import eventually
from tests.sandbox.harness import SECRET

MAILBOX = "claims@tpa.example"
NO_SANDBOX = f"http://127.0.0.1:{free_port()}"  # These tests end before the samples call it.


@pytest.fixture
def stack(tmp_path):
    folder = Folder(tmp_path)
    with folder.locked(), open_listener(0) as listener:
        stack = Stack(folder, listener)
        yield stack
        stack.stop()


def start_worker(stack, code="import signal; signal.pause()", **options):
    """A stand-in that does no work."""
    server = Server("The worker", [sys.executable, "-c", code], stack.folder.logs / "worker.log", **options)
    stack.programs["worker"] = server
    server.start()
    return server


def clock(seconds, sleep=lambda _: None):
    """Stands in for the `time` module. Each look at it is `seconds` after the last."""
    return SimpleNamespace(monotonic=itertools.count(step=seconds).__next__, sleep=sleep)


@pytest.fixture
def office(db, stack, settings):
    settings.EVENTS_ALLOW_LOOPBACK = True
    set_up_office(stack.folder, address=MAILBOX, sandbox_url=NO_SANDBOX, payment_secret=SECRET)


def test_a_server_that_is_alive_is_awaited_for_hours(stack, monkeypatch):
    probes = iter([False] * 100 + [True])
    server = start_worker(stack, is_ready=probes.__next__)

    with monkeypatch.context() as patch:
        patch.setattr(processes, "time", clock(3600))
        server.wait_ready()

    assert (server.running, list(probes)) == (True, [])


def test_a_server_that_dies_is_named_with_its_last_words_and_its_log(stack):
    server = start_worker(stack, "raise SystemExit('No room left.')", is_ready=lambda: False)

    with pytest.raises(StartError) as raised:
        server.wait_ready()

    assert str(raised.value) == f"The worker stopped while starting: No room left. (see {server.log})"


def test_a_quick_step_is_one_line(capsys, monkeypatch):
    monkeypatch.setattr(progress, "REPORT_SECONDS", 3600)
    monkeypatch.setattr(progress, "time", clock(2))

    with step("Starting"):
        pass

    assert capsys.readouterr().out == "Starting ... 2.0 s\n"


def test_a_slow_step_reports_in_whole_lines(tmp_path, monkeypatch):
    monkeypatch.setattr(progress, "REPORT_SECONDS", 0.01)
    log = tmp_path / "output.txt"

    with log.open("w") as output, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", output)
        with step("Sending") as sending:
            sending.status = "3 of 7 offers sent"
            eventually(lambda: "s: 3 of 7 offers sent\n" in log.read_text())

    first, *reports, last = log.read_bytes().decode().split("\n")[:-1]
    assert (first, last.split()[:2]) == ("Sending ... ", ["done", "in"])
    assert all(line.isprintable() and " s: " in line for line in reports)


def test_samples_that_never_leave_give_a_warning_and_stop_nothing(stack, office, monkeypatch, capsys):
    worker = start_worker(stack)
    monkeypatch.setattr(samples, "time", clock(60))

    samples.send_samples(stack, address=MAILBOX, sandbox_url=NO_SANDBOX)

    total = len(samples.SAMPLES)
    assert (
        f"Warning: the samples have stalled at 0 of {total} offers sent. See {worker.log}." in capsys.readouterr().out
    )
    assert worker.running
    assert not (stack.folder.path / "samples-loaded").exists()


def test_samples_are_awaited_for_as_long_as_they_keep_moving(stack, office, monkeypatch, capsys):
    def send_one_of_the_first_five(_):
        queued = OutboundMessage.objects.filter(state="queued")
        if queued.count() > len(samples.SAMPLES) - 5:
            queued.filter(pk=queued.first().pk).update(state="sent")

    start_worker(stack)
    monkeypatch.setattr(samples, "time", clock(3600, send_one_of_the_first_five))

    samples.send_samples(stack, address=MAILBOX, sandbox_url=NO_SANDBOX)

    assert f"stalled at 5 of {len(samples.SAMPLES)} offers sent" in capsys.readouterr().out


def test_a_worker_that_dies_while_the_samples_wait_is_an_error(stack, office):
    worker = start_worker(stack)
    worker.process.send_signal(signal.SIGKILL)

    with pytest.raises(StartError, match="The worker stopped while starting"):
        samples.send_samples(stack, address=MAILBOX, sandbox_url=NO_SANDBOX)
