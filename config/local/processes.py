"""Child processes that are started, watched and stopped together, and never outlive their parent."""

import contextlib
import ctypes
import os
import pwd
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from config.local.errors import StartError

LOOPBACK = "127.0.0.1"
# How long one readiness probe waits for its answer. A probe that gets none is made again.
PROBE_SECONDS = 10
STOP_SECONDS = 8
_PR_SET_PDEATHSIG = 1


@dataclass
class Server:
    name: str
    command: Sequence[str | Path]
    log: Path
    environment: Mapping[str, str] = field(default_factory=dict)
    is_ready: Callable[[], bool] = lambda: True
    stop_signal: signal.Signals = signal.SIGTERM
    user: pwd.struct_passwd | None = None
    pass_fds: Sequence[int] = ()
    process: "subprocess.Popen[bytes] | None" = None

    @property
    def running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def start(self) -> None:
        self.kill()
        prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command,
                env={**os.environ, **self.environment},
                cwd="/",
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=self.pass_fds,
                # Ctrl-C would otherwise reach every child at once, and the database must stop last.
                start_new_session=True,
                # Linux sends the child its stop signal when this process dies, even by SIGKILL.
                preexec_fn=(lambda: prctl(_PR_SET_PDEATHSIG, int(self.stop_signal))) if prctl else None,
                user=self.user.pw_uid if self.user else None,
                group=self.user.pw_gid if self.user else None,
                extra_groups=[] if self.user else None,
            )

    def wait_ready(self) -> None:
        """There is no deadline: on a busy machine, a server that is alive may take any time to answer."""
        while not self.is_ready():
            self.ensure_running()
            time.sleep(0.05)

    def ensure_running(self) -> None:
        if not self.running:
            raise self.failure()

    def failure(self) -> StartError:
        lines = self.log.read_text(errors="replace").strip().splitlines() or ["it wrote nothing"]
        return StartError(f"{self.name} stopped while starting: {lines[-1].strip()} (see {self.log})")

    def kill(self) -> None:
        """End it at once, with whatever it started."""
        if self.process is not None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
            self.process = None


def stop_servers(servers: Iterable[Server]) -> None:
    started = [(server, server.process) for server in servers if server.process]
    for server, process in started:
        process.send_signal(server.stop_signal)
    deadline = time.monotonic() + STOP_SECONDS
    for server, process in started:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(max(0, deadline - time.monotonic()))
        server.kill()


def open_listener(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port), backlog=1024)
    except (OSError, OverflowError) as error:
        cause = os.strerror(error.errno).lower() if isinstance(error, OSError) and error.errno else "not a port number"
        raise StartError(f"Port {port} cannot be used ({cause}). Choose another with --port.") from None


def free_port(preferred: int = 0) -> int:
    """`preferred` if nothing listens there, or else any free port."""
    try:
        listener = open_listener(preferred)
    except StartError:
        listener = open_listener(0)
    with listener:
        return int(listener.getsockname()[1])
