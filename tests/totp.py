"""Playing a user's authenticator app."""

import base64
import re
import time

from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP

from tests import factories


def code_for(secret, steps_on=0):
    app = TOTP(base64.b32decode(secret), length=6, algorithm=SHA1(), time_step=30)
    return app.generate(time.time() + 30 * steps_on).decode()


def totp_set_up(client):
    """Add an app to the account that `client` is signed in to. Returns its secret."""
    client.post("/accounts/reauthenticate/", {"password": factories.PASSWORD})
    secret = re.search(r'class="secret">(\w+)', client.get("/accounts/2fa/totp/activate/").text)[1]
    assert client.post("/accounts/2fa/totp/activate/", {"code": code_for(secret)}).status_code == 302
    return secret


def recovery_code(client):
    return re.search(r"<li>(\d+)</li>", client.get("/accounts/2fa/recovery-codes/").text)[1]
