import pytest

from claims.events.dispatcher import stop_dispatcher
from claims.events.endpoints import endpoint_save, new_secret
from claims.models import EventEndpoint
from tests.api.conftest import admin, receivers  # noqa: F401


@pytest.fixture
def listen(transactional_db, mailbox, admin, receivers):  # noqa: F811
    """Makes a receiver with its `endpoint` and `secret`. Other threads record attempts, so rows are committed."""
    made = []

    def listen(*, pays=False, types=(), mailbox=mailbox):
        mailbox.members.add(admin)
        receiver = receivers()
        receiver.secret = new_secret()
        endpoint = EventEndpoint(
            mailbox=mailbox, name=f"System {len(made) + 1}", url=receiver.url, pays=pays, event_types=list(types)
        )
        receiver.endpoint = endpoint_save(endpoint=endpoint, secret=receiver.secret, actor=admin)
        made.append(receiver)
        return receiver

    yield listen
    for receiver in made:
        receiver.may_answer.set()
    stop_dispatcher(60)
