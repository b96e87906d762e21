"""Where the root key comes from, what happens without it, changing it, and restoring a backup."""

import base64
import json
import secrets
import subprocess
import sys

import boto3
import psycopg
import pytest
from django.contrib.auth import get_user
from moto import mock_aws

from accounts import root_keys
from accounts.root_keys import RootKeyError
from accounts.sealed import check_root_key, sealed_columns, secrets_by_root_key
from accounts.vault import root_key_ids
from audit.models import AuditEntry
from claims.checkpoints import checkpoint_publish
from claims.events.endpoints import endpoint_save, endpoint_secret_rotate, new_secret
from claims.models import EventEndpoint
from config.local.databases import POSTGRES_BIN
from config.local.processes import free_port
from mailsec.intake import mail_judge, mail_store
from mailsec.models import InboundMail, Verdict
from tests import factories
from tests.commands import command, database_url, environment, run
from tests.totp import recovery_code, totp_set_up

# A process that stays up with the keys that it started with, and does what each line tells it.
PROCESS = """
import json, sys, django, config.celery
django.setup()
from config.startup import require_root_key
require_root_key()
from mailsec.keys import key_rotate
from mailsec.models import Mailbox, SigningKey
for line in sys.stdin:
    key_rotate(mailbox=Mailbox.objects.get(), actor="Test")
    print(json.dumps(len([key.secret() for key in SigningKey.objects.all()])), flush=True)
"""


def key_new():
    return base64.b64encode(secrets.token_bytes(32)).decode()


@pytest.fixture
def aws(monkeypatch):
    stubs = {"ACCESS_KEY_ID": "stub", "SECRET_ACCESS_KEY": "stub", "DEFAULT_REGION": "us-east-1"}
    stubs |= {"CONFIG_FILE": "/dev/null", "SHARED_CREDENTIALS_FILE": "/dev/null", "EC2_METADATA_DISABLED": "true"}
    for name, value in stubs.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    with mock_aws():
        yield boto3.Session()


@pytest.fixture
def every_secret(offer, adjuster, client):
    """Stores a secret of each kind. Returns one of the adjuster's recovery codes."""
    endpoint = EventEndpoint(mailbox=offer.claim.mailbox, name="Payer", url="http://127.0.0.1:9/pay")
    endpoint_secret_rotate(endpoint=endpoint_save(endpoint=endpoint, secret=new_secret(), actor="Test"), actor="Test")
    client.force_login(adjuster)
    totp_set_up(client)
    code = recovery_code(client)
    client.logout()
    return code


def test_a_file_wins_over_the_variable(settings, tmp_path):
    keys = [key_new(), key_new()]
    (tmp_path / "key").write_text("\r\n".join(keys) + "\n")
    settings.ROOT_KEY_SOURCES = {"COUNTERSIGN_ROOT_KEY_FILE": str(tmp_path / "key")}

    assert root_keys.root_keys() == [base64.b64decode(key) for key in keys]


def test_the_key_comes_from_secrets_manager_in_its_arns_region(settings, aws):
    key = key_new()
    arn = aws.client("secretsmanager", "eu-west-1").create_secret(Name="root", SecretString=key)["ARN"]
    settings.ROOT_KEY_SOURCES = {"COUNTERSIGN_ROOT_KEY_SECRET_ID": arn}

    assert root_keys.root_keys() == [base64.b64decode(key)]


def test_the_key_comes_from_parameter_store(settings, aws):
    key = key_new()
    aws.client("ssm").put_parameter(Name="/countersign/root", Value=key, Type="SecureString")
    settings.ROOT_KEY_SOURCES = {"COUNTERSIGN_ROOT_KEY_SSM_PARAMETER": "/countersign/root"}

    assert root_keys.root_keys() == [base64.b64decode(key)]


@pytest.mark.parametrize(
    ("keys", "sources", "complaint"),
    [
        ([], {}, "is missing: COUNTERSIGN_ROOT_KEY gives none"),
        (["c2hvcnQ="], {}, "not 32 bytes"),
        (["é not base64"], {}, "not 32 bytes"),
        ([], {"FILE": "/no/such/file"}, "No such file"),
        ([], {"SECRET_ID": "absent"}, "ResourceNotFoundException"),
        ([], {"SSM_PARAMETER": "/absent"}, "ParameterNotFound"),
        ([], {"FILE": "a", "SECRET_ID": "b"}, "two sources"),
    ],
)
def test_a_bad_source_is_named(settings, aws, keys, sources, complaint):
    settings.ROOT_KEYS = keys
    settings.ROOT_KEY_SOURCES = {f"COUNTERSIGN_ROOT_KEY_{name}": value for name, value in sources.items()}

    with pytest.raises(RootKeyError, match=complaint):
        root_keys.root_keys()


@pytest.mark.parametrize(
    "program",
    [
        ["config", "audit", "verify"],
        ["config.wsgi"],
        ["celery", "--app=config.celery", "worker"],
        ["celery", "--app=config.celery", "--quiet", "beat", "--scheduler=celery.beat:Scheduler"],
    ],
    ids=["command", "web", "worker", "beat"],
)
def test_a_wrong_key_stops_each_process_with_one_line(transactional_db, mailbox, program):
    result = run(program=[sys.executable, "-m", *program], COUNTERSIGN_ROOT_KEY=key_new(), C_FORCE_ROOT="1")

    assert result.returncode != 0
    assert "countersign: Wrong root key" in result.stderr.splitlines()[-1]
    assert "Traceback" not in result.stderr
    assert "altered" not in result.stdout + result.stderr


def test_a_missing_key_stops_a_command_with_one_line(db):
    result = run("keys", "list", COUNTERSIGN_ROOT_KEY=None)

    assert (result.returncode, len(result.stderr.splitlines())) == (1, 1)
    assert "The root key is missing" in result.stderr


def test_a_database_that_is_down_is_not_a_wrong_key(db):
    nowhere = f"postgresql://countersign@127.0.0.1:{free_port()}/postgres"

    assert run(program=[sys.executable, "-m", "config.wsgi"], DATABASE_URL=nowhere).returncode == 0
    assert run("keys", "list", DATABASE_URL=nowhere).stderr.startswith("countersign: The database does not answer")


def test_under_a_wrong_key_mail_waits_and_is_not_called_tampered(settings, offer):
    raw, right = factories.reply_to(offer), settings.ROOT_KEYS
    mail = mail_store(mail=InboundMail(mailbox=offer.claim.mailbox), raw=raw)
    settings.ROOT_KEYS = [key_new()]

    with pytest.raises(RootKeyError):
        mail_judge(mail=mail)
    assert not Verdict.objects.exists()

    settings.ROOT_KEYS = right
    assert mail_judge(mail=mail).reply.outcome == "accepted"


def test_after_reencryption_everything_works_without_the_old_key(settings, every_secret, offer, client, adjuster):
    assert all(list(column.values()) for column in sealed_columns())
    public_key, new = command("audit", "public-key"), key_new()
    old, settings.ROOT_KEYS = settings.ROOT_KEYS, [new]
    with pytest.raises(RootKeyError, match="Wrong root key"):
        check_root_key()

    settings.ROOT_KEYS = [new, *old]
    assert f"re-encrypted: {secrets_by_root_key().total()}." in command("root-key", "reencrypt")[1]
    assert "re-encrypted: 0." in command("root-key", "reencrypt")[1]
    settings.ROOT_KEYS = [new]

    assert list(secrets_by_root_key()) == root_key_ids()
    offer.message.key.refresh_from_db()
    client.post("/accounts/login/", {"login": "adjuster", "password": factories.PASSWORD})
    assert get_user(client).is_anonymous
    client.post("/accounts/2fa/authenticate/", {"code": every_secret})
    assert get_user(client) == adjuster
    assert factories.answer(offer).outcome == "accepted"
    assert command("audit", "public-key") == public_key
    assert command("audit", "verify")[0] == 0
    assert AuditEntry.objects.filter(action="root_key.reencrypted").count() == 1


def test_processes_of_neighbouring_steps_work_side_by_side(transactional_db, settings, mailbox):
    """The order in docs/reference/keys.md. At every step a process from the step before is still running."""
    old, new, started = settings.ROOT_KEYS[0], key_new(), []

    def start(*keys):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        started.append(
            subprocess.Popen(
                [sys.executable, "-c", PROCESS], env=environment(COUNTERSIGN_ROOT_KEY=",".join(keys)), **pipes
            )
        )

    def last_two_work():
        for process in started[-2:] * 2:
            print(file=process.stdin, flush=True)
            assert json.loads(process.stdout.readline()) == mailbox.keys.count()

    try:
        start(old)
        start(old, new)
        last_two_work()
        start(new, old)
        last_two_work()
        settings.ROOT_KEYS = [new, old]
        command("root-key", "reencrypt")
        start(new)
        last_two_work()
    finally:
        for process in started:
            process.communicate()
    assert command("audit", "verify")[0] == 0


def test_a_backup_restores_into_an_empty_database(transactional_db, offer, tmp_path):
    """The commands in docs/reference/keys.md."""
    factories.answer(offer)
    checkpoint_publish()
    dump, restored = tmp_path / "countersign.dump", database_url("restored")
    subprocess.run([POSTGRES_BIN / "pg_dump", "--format=custom", f"--file={dump}", database_url()], check=True)
    with psycopg.connect(database_url(), autocommit=True) as server:
        server.execute("CREATE DATABASE restored")
    assert run("migrate", "--plan", DATABASE_URL=restored).returncode == 0  # No table is no wrong key.

    options = ["--no-owner", "--single-transaction", f"--dbname={restored}"]
    subprocess.run([POSTGRES_BIN / "pg_restore", *options, dump], check=True)

    assert run("audit", "verify", DATABASE_URL=restored).stdout == command("audit", "verify")[1]
    with psycopg.connect(restored) as copy, pytest.raises(psycopg.Error, match="Cannot update or delete"):
        copy.execute("DELETE FROM audit_auditentry")
