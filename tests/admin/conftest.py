import pytest
from django.test import Client

from accounts.models import Role
from tests import factories


@pytest.fixture
def admin(mailbox):
    return factories.user("admin", Role.ADMIN, mailbox, limit=1000)


@pytest.fixture
def client_of():
    def signed_in(user):
        client = Client()
        client.force_login(user)
        return client

    return signed_in


@pytest.fixture
def client(admin, client_of):
    """Signed in as `admin`."""
    return client_of(admin)


@pytest.fixture
def second(mailbox):
    """The mailbox's other admin."""
    return factories.user("second", Role.ADMIN, mailbox, limit=0)
