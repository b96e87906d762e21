"""The product's own settings, given an environment for servers that `conftest.py` starts when a test needs them."""

import base64
import os
import secrets

from config.local.databases import postgres_url, valkey_url
from config.local.processes import free_port

TEST_PASSWORD = secrets.token_hex()
TEST_POSTGRES_PORT, TEST_VALKEY_PORT = free_port(), free_port()

for _name in [name for name in os.environ if name.startswith(("COUNTERSIGN_", "AWS_", "AZURE_"))]:
    del os.environ[_name]
os.environ.update(
    DATABASE_URL=postgres_url(TEST_POSTGRES_PORT, TEST_PASSWORD),
    REDIS_URL=valkey_url(TEST_VALKEY_PORT, TEST_PASSWORD),
    COUNTERSIGN_URL="http://127.0.0.1:8000",
    COUNTERSIGN_ALLOWED_HOSTS="testserver",
    COUNTERSIGN_SECRET_KEY=secrets.token_hex(),
    COUNTERSIGN_ROOT_KEY=base64.b64encode(secrets.token_bytes(32)).decode(),
    COUNTERSIGN_GRAPH_URL=f"http://127.0.0.1:{free_port()}/v1.0",
    COUNTERSIGN_GRAPH_TOKEN="sample-graph-token",
    COUNTERSIGN_EVENTS_ALLOW_LOOPBACK="True",
    AWS_EC2_METADATA_DISABLED="true",
)

from config.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
