from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone

from accounts.models import Role
from tests import factories
from tests.api.calling import Api, token_for


@pytest.fixture
def api(mailbox):
    """A program with every right that a program can have."""
    return Api(token_for(factories.user("claims-system", Role.ADJUSTER, mailbox, is_service=True), days=400))


@pytest.fixture
def later():
    """`later(days=31)` moves the clock on."""
    with time_machine.travel(timezone.now()) as clock:
        yield lambda **span: clock.shift(timedelta(**span))
