"""Real servers for the tests, started only when a test needs them, and the cast that most tests share."""

import ipaddress
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
from django.conf import settings
from django.core.cache import cache

import config.celery  # noqa: F401
from accounts import vault
from accounts.models import Role
from config.local.databases import postgres_server, valkey_server
from config.local.folder import Folder
from config.local.processes import stop_servers
from tests import factories
from tests.demo import Demo


def _loopback_only(event, arguments):
    """Refuses, before any packet leaves, every look-up or connection of this process that is not for this machine."""
    if event == "socket.getaddrinfo":
        host = arguments[0]
    elif event == "socket.connect" and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    else:
        return
    host = host.decode() if isinstance(host, bytes) else host
    with suppress(ValueError):
        if host in (None, "localhost") or ipaddress.ip_address(host).is_loopback:
            return
    _strays.append(host)
    raise OSError(f"Tests talk only to loopback, not to {host}.")


_strays = []
sys.addaudithook(_loopback_only)


@pytest.fixture(autouse=True)
def _no_strays():
    """The product handles an OSError, so the refusal alone would fail no test."""
    yield
    strays, _strays[:] = list(_strays), []
    assert strays == []


@pytest.fixture(scope="session")
def servers():
    with tempfile.TemporaryDirectory(prefix="countersign-test-") as path:
        folder = Folder(Path(path))
        with folder.locked():
            running = {
                "postgres": postgres_server(folder, port=settings.TEST_POSTGRES_PORT, password=settings.TEST_PASSWORD),
                "valkey": valkey_server(folder, port=settings.TEST_VALKEY_PORT, password=settings.TEST_PASSWORD),
            }
            # Emptying the tables after each test flushes hundreds of files. The demo and the benchmarks keep fsync.
            running["postgres"].command = [*running["postgres"].command, "--fsync=off"]
            try:
                for server in running.values():
                    server.start()
                    server.wait_ready()
                yield running
            finally:
                stop_servers(running.values())


@pytest.fixture(scope="session")
def django_db_modify_db_settings(servers):
    """pytest-django asks for this before it makes the test database."""


@pytest.fixture(autouse=True)
def _fresh_caches(request):
    vault.forget_installation_secret()
    if {"db", "transactional_db"} & set(request.fixturenames) or request.node.get_closest_marker("django_db"):
        request.getfixturevalue("servers")
        cache.clear()


@pytest.fixture(scope="session")
def demo():
    """One `countersign demo` for the whole run. Tests make their own claims in it."""
    with tempfile.TemporaryDirectory(prefix="countersign-demo-") as path, Demo(Path(path), "--no-limits") as running:
        yield running


@pytest.fixture
def mailbox(db):
    return factories.mailbox()


@pytest.fixture
def adjuster(mailbox):
    return factories.user("adjuster", Role.ADJUSTER, mailbox)


@pytest.fixture
def reviewer(mailbox):
    return factories.user("reviewer", Role.REVIEWER, mailbox)


@pytest.fixture
def outsider(db):
    """An admin of another mailbox."""
    return factories.user("outsider", Role.ADMIN, factories.mailbox("other@tpa.example"))


@pytest.fixture
def claim(mailbox, adjuster):
    return factories.claim(mailbox, adjuster)


@pytest.fixture
def offer(claim, adjuster):
    """A sent offer of USD 1,200.50, as a `ClaimMessage`."""
    return factories.offer(claim, adjuster)
