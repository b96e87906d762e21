import pytest

from tests import factories
from tests.brakes.conftest import api, later  # noqa: F401


@pytest.fixture
def mailbox(db):
    return factories.mailbox(**factories.TALKATIVE, phone="+1 202 555 0199", time_zone="America/Chicago")
