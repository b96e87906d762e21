import pytest

from mailsec.transport import listing
from tests import factories
from tests.mailsec.transport.office import Office
from tests.sandbox.harness import TOKEN, Box, Endpoint, Server

MAILBOXES = [f"claims{number}@tpa.example" for number in range(300)]


def pytest_itemcollected(item):
    # The SDK, about its own classes.
    item.add_marker(pytest.mark.filterwarnings("ignore:(This class|GetQueryParameters) is deprecated"))


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("sandbox"), MAILBOXES)
    yield server
    server.kill()


@pytest.fixture(scope="package")
def unused_mailboxes():
    return iter(MAILBOXES)


@pytest.fixture
def office_new(db, server, unused_mailboxes, settings, monkeypatch):
    settings.GRAPH = {"COUNTERSIGN_GRAPH_URL": f"{server.url}/v1.0", "COUNTERSIGN_GRAPH_TOKEN": TOKEN}
    settings.GRAPH_WEBHOOK_URL = ""
    monkeypatch.setattr(listing, "ROUND_SECONDS", 0)

    def new():
        box = Box(server, next(unused_mailboxes))
        return Office(box, factories.mailbox(box.address))

    yield new
    server.http.delete("/sandbox/faults/")
    server.http.delete("/sandbox/switches/")


@pytest.fixture
def office(office_new):
    return office_new()


@pytest.fixture
def endpoint(office, settings):
    """Stands where the webhook would, and keeps what the sandbox posts."""
    endpoint = Endpoint()
    settings.GRAPH_WEBHOOK_URL = f"{endpoint.url}/webhooks/graph-mail"
    yield endpoint
    endpoint.shutdown()
    endpoint.server_close()
