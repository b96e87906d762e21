"""The whole product on one machine: PostgreSQL, Valkey, gunicorn, a Celery worker and Celery beat."""

import argparse
import base64
import os
import secrets
import signal
import socket
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from types import FrameType

import httpx

from config.local.databases import postgres_server, postgres_url, valkey_server, valkey_url
from config.local.errors import StartError
from config.local.folder import ENVIRONMENT, Folder
from config.local.processes import LOOPBACK, PROBE_SECONDS, Server, free_port, open_listener, stop_servers
from config.local.progress import Progress, step

# Where this package is installed, so that children run the same code from any directory.
CODE = str(Path(__file__).resolve().parents[2])
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Stack:
    def __init__(self, folder: Folder, listener: socket.socket) -> None:
        self.folder = folder
        self.listener = listener
        self.port = int(listener.getsockname()[1])
        self.url = f"http://{LOOPBACK}:{self.port}"
        self.environment: dict[str, str] = {}
        self.databases: dict[str, Server] = {}
        self.programs: dict[str, Server] = {}
        self.leftovers = [ENVIRONMENT, "processes.json"]  # These describe a running stack, so stopping deletes them.

    def start_databases(self, settings: Mapping[str, str]) -> None:
        """Start PostgreSQL and Valkey, then set Django up in this process and bring the schema up to date."""
        password = self.folder.secret("database_password", secrets.token_hex)
        postgres_port, valkey_port = free_port(), free_port()
        self.environment = {
            "DJANGO_SETTINGS_MODULE": "config.settings",
            "COUNTERSIGN_URL": self.url,
            "COUNTERSIGN_SECRET_KEY": self.folder.secret("secret_key", secrets.token_hex),
            "COUNTERSIGN_ROOT_KEY": self.folder.secret("root_key", _new_root_key),
            **settings,
            # On loopback a PostgreSQL that is down refuses at once, so the usual 2 s could only fail one that is slow.
            "DATABASE_URL": f"{postgres_url(postgres_port, password)}?connect_timeout=0",
            "REDIS_URL": valkey_url(valkey_port, password),
        }
        with step("Starting PostgreSQL and Valkey") as progress:
            progress.status = "preparing PostgreSQL's data folder"
            self.databases["postgres"] = postgres_server(self.folder, port=postgres_port, password=password)
            self.databases["valkey"] = valkey_server(self.folder, port=valkey_port, password=password)
            self._start(self.databases, progress)
        self.folder.write_json(ENVIRONMENT, self.environment)
        with step("Bringing the database up to date") as progress:
            os.environ.update(self.environment)
            _migrate(progress)

    def add(self, key: str, name: str, *arguments: str, is_ready: Callable[[], bool] = lambda: True) -> Server:
        """A Python module to run beside the others."""
        self.programs[key] = Server(
            name,
            [sys.executable, "-m", *arguments],
            self.folder.logs / f"{key}.log",
            {**self.environment, "PYTHONPATH": CODE},
            is_ready,
        )
        return self.programs[key]

    def start_programs(self) -> None:
        # gunicorn is handed the socket, so the port is ours from the first moment and across its restarts.
        # Without --timeout=0 it would kill a worker that a busy machine has kept waiting for 30 s.
        options = (f"--bind=fd://{self.listener.fileno()}", "--graceful-timeout=3", "--timeout=0")
        web = self.add("web", "The web server", "config", "web", *options)
        web.is_ready, web.pass_fds = lambda: answers(f"{self.url}/healthz"), [self.listener.fileno()]
        self.add("worker", "The worker", "config", "worker")
        self.add("beat", "The scheduler", "config", "beat")
        with step("Starting the web server, the worker and the scheduler") as progress:
            self._start(self.programs, progress)

    def ensure_running(self) -> None:
        for server in (self.databases | self.programs).values():
            server.ensure_running()

    def watch(self) -> None:
        """Until a signal comes, start again whatever stops."""
        while True:
            time.sleep(1)
            for server in (*self.databases.values(), *self.programs.values()):
                if not server.running:
                    print(f"{server.name} stopped; starting it again. Its log is {server.log}.", flush=True)
                    server.start()
                    self._list_processes()

    def stop(self) -> None:
        self.clear_leftovers()
        stop_servers(self.programs.values())
        stop_servers(self.databases.values())

    def clear_leftovers(self) -> None:
        for name in self.leftovers:
            (self.folder.path / name).unlink(missing_ok=True)

    def _start(self, servers: Mapping[str, Server], progress: Progress) -> None:
        for server in servers.values():
            if not server.running:
                server.start()
        self._list_processes()
        for number, server in enumerate(servers.values(), start=1):
            progress.status = f"{server.name} ({number} of {len(servers)}) has not answered yet. See {server.log}"
            server.wait_ready()

    def _list_processes(self) -> None:
        servers = self.databases | self.programs
        self.folder.write_json("processes.json", {key: s.process.pid for key, s in servers.items() if s.process})


def arguments_parser(command: str, description: str, epilog: str | None = None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=f"countersign {command}",
        description=description,
        epilog=epilog,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--port", type=int, default=8000, help="the portal's port on loopback (default 8000)")
    default = Path(".countersign") / command
    parser.add_argument("--data", type=Path, default=default, metavar="DIR", help=f"its folder (default {default})")
    return parser


def run_stack(*, port: int, data: Path, start: Callable[[Stack], None]) -> int:
    """Call `start`, then keep everything running until SIGINT or SIGTERM. Returns the exit status."""
    for number in _STOP_SIGNALS:
        signal.signal(number, _interrupt)
    folder = Folder(data)
    try:
        with folder.locked(), open_listener(port) as listener:
            stack = Stack(folder, listener)
            try:
                stack.clear_leftovers()
                start(stack)
                stack.watch()
            finally:
                _ignore_signals()
                stack.stop()
    except StartError as error:
        print(f"countersign: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"\nStopped. The data stays in {folder.path}.")
    return 0


def answers(url: str) -> bool:
    try:
        response = httpx.get(url, timeout=PROBE_SECONDS, trust_env=False, verify=False)  # noqa: S501  Plain HTTP.
    except httpx.HTTPError:
        return False
    return response.is_success


def _migrate(progress: Progress) -> None:
    progress.status = "loading Countersign"
    import django
    from django.core.management import call_command

    import config.celery  # noqa: F401

    django.setup()
    progress.status = "applying migrations"
    call_command("migrate", verbosity=0, skip_checks=True)


def _new_root_key() -> str:
    return base64.b64encode(secrets.token_bytes(32)).decode()


def _interrupt(number: int, frame: FrameType | None) -> None:
    _ignore_signals()
    raise KeyboardInterrupt


def _ignore_signals() -> None:
    """A second Ctrl-C must not cut the clean-up short."""
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
