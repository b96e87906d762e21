"""Each kind of credential, signing in to a stand-in for Entra on loopback."""

import ipaddress
import json
import ssl
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl

import jwt
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import pkcs12

from mailsec.graph import session
from mailsec.graph.config import CLOUDS, ConfigError, read_config, webhook_url
from mailsec.graph.credentials import Credential
from mailsec.graph.errors import answer_error
from mailsec.health import mailbox_checks
from tests.mailsec.transport.office import now
from tests.sandbox.harness import TOKEN

TENANT, CLIENT = "11111111-1111-1111-1111-111111111111", "22222222-2222-2222-2222-222222222222"
APP = {"TENANT_ID": TENANT, "CLIENT_ID": CLIENT}


def environment(**values):
    return {f"COUNTERSIGN_GRAPH_{name}": str(value) for name, value in values.items()}


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    """Serves both as the application's certificate and as the stand-in's."""
    key, folder = rsa.generate_private_key(65537, 2048), tmp_path_factory.mktemp("certificate")
    name, today = x509.Name.from_rfc4514_string("CN=sample.example"), datetime.now(UTC)
    signed = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, today - timedelta(days=1), today + timedelta(days=1))
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False)
        .sign(key, hashes.SHA256())
    )
    public = signed.public_bytes(serialization.Encoding.PEM)
    private = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    (folder / "public.pem").write_bytes(public)
    (folder / "app.pem").write_bytes(private + public)
    locked = serialization.BestAvailableEncryption(b"sample")
    (folder / "app.pfx").write_bytes(pkcs12.serialize_key_and_certificates(b"app", key, signed, None, locked))
    return folder, key.public_key()


class Entra(BaseHTTPRequestHandler):
    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        self.server.asked.append({**form, "path": self.path})
        refusal = self.server.refusal
        answer = {"error": "invalid_client", "error_description": refusal}
        body = json.dumps(answer if refusal else {"access_token": TOKEN, "expires_in": 3600, "token_type": "Bearer"})
        self.send_response(401 if refusal else 200)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *args):
        """Keeps requests out of the test output."""


@pytest.fixture
def entra(office, certificate, settings, monkeypatch):
    server, tls = ThreadingHTTPServer(("127.0.0.1", 0), Entra), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate[0] / "app.pem")
    server.socket, server.asked, server.refusal = tls.wrap_socket(server.socket, server_side=True), [], ""
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    made = {}

    def trusting(config):
        made[config] = Credential(config, connection_verify=str(certificate[0] / "public.pem"), use_env_settings=False)
        return made[config]

    def use(**credential):
        authority = f"https://127.0.0.1:{server.server_port}"
        settings.GRAPH = environment(URL=f"{office.box.url}/v1.0", AUTHORITY=authority, **APP, **credential)

    monkeypatch.setattr(session, "Credential", trusting)
    server.use = use
    yield server
    for config, credential in made.items():
        session.session_for(config).run(credential.close, deadline=float("inf"), role="")
    server.shutdown()
    server.server_close()


def test_a_client_secret_is_exchanged_once_for_many_requests(office, entra):
    entra.use(CLIENT_SECRET="$sample~secret")

    assert office.offer().message.state == "sent"

    [asked] = entra.asked
    assert (asked["client_id"], asked["client_secret"]) == (CLIENT, "$sample~secret")
    assert (asked["path"], asked["scope"]) == (f"/{TENANT}/oauth2/v2.0/token", "http://127.0.0.1/.default")


@pytest.mark.parametrize(("file", "password"), [("app.pem", ""), ("app.pfx", "sample")])
def test_a_certificate_signs_an_assertion(office, entra, certificate, file, password):
    entra.use(CERTIFICATE=certificate[0] / file, CERTIFICATE_PASSWORD=password)

    assert office.offer().message.state == "sent"

    assertion = entra.asked[0]["client_assertion"]
    assert jwt.decode(assertion, certificate[1], ["RS256", "PS256"], {"verify_aud": False})["sub"] == CLIENT


def test_a_workload_identity_presents_its_token_file(office, entra, tmp_path):
    (tmp_path / "token").write_text("sample-federated-token")
    entra.use(FEDERATED_TOKEN_FILE=tmp_path / "token")

    assert office.offer().message.state == "sent"
    assert entra.asked[0]["client_assertion"] == "sample-federated-token"


def test_an_expired_secret_says_what_to_fix_and_the_work_waits_for_it(office, entra):
    entra.use(CLIENT_SECRET="sample-secret")
    entra.refusal = "AADSTS7000222: The provided client secret keys for app are expired."
    message = office.write().message

    office.work(3)
    check = next(check for check in mailbox_checks(office.mailbox) if check.name == "Credential")
    assert (now(message), check.ok, check.detail) == ("queued", False, "The client secret has expired (AADSTS7000222).")
    assert "COUNTERSIGN_GRAPH_CLIENT_SECRET" in check.remedy
    assert "client secret has expired" in message.cause

    entra.refusal = ""
    office.work()
    assert (now(message), len(office.box.sent())) == ("sent", 1)
    assert next(check for check in mailbox_checks(office.mailbox) if check.name == "Credential").ok


@pytest.mark.parametrize(("file", "password"), [("public.pem", ""), ("app.pfx", "wrong")])
def test_an_unusable_certificate_is_named(office, entra, certificate, file, password):
    entra.use(CERTIFICATE=certificate[0] / file, CERTIFICATE_PASSWORD=password)

    message = office.offer().message

    assert (message.state, entra.asked) == ("queued", [])
    assert "COUNTERSIGN_GRAPH_CERTIFICATE cannot be used" in message.cause


@pytest.mark.parametrize("cloud", CLOUDS)
def test_each_cloud_has_its_own_hosts(cloud):
    config = read_config(environment(CLOUD=cloud, CLIENT_SECRET="sample-secret", **APP))

    assert (config.url, config.authority) == (f"https://{CLOUDS[cloud][0]}/v1.0", f"https://{CLOUDS[cloud][1]}")
    assert "sample-secret" not in repr(config)


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ({}, "No credential"),
        ({"TOKEN": "t"}, "only for the sandbox"),
        ({"TOKEN": "t", "URL": "http://127.0.0.1.elsewhere.example/v1.0"}, "loopback"),
        ({"TOKEN": "t", "URL": "http://127.0.0.1@elsewhere.example/v1.0"}, "loopback"),
        ({**APP, "CLIENT_SECRET": "s", "AUTHORITY": "https://elsewhere.example"}, "loopback"),
        ({**APP, "CLIENT_SECRET": "s", "CLOUD": "moon"}, "must be one of"),
        ({**APP, "CLIENT_SECRET": "s", "CERTIFICATE": "c"}, "not both"),
        ({**APP, "CLIENT_SECRET": CLIENT}, "the secret's ID"),
        ({**APP, "CERTIFICATE": "/nowhere/app.pem"}, "readable file"),
        ({"CLIENT_SECRET": "s", "CLIENT_ID": CLIENT}, "TENANT_ID"),
        ({"CLIENT_SECRET": "s", "TENANT_ID": "tpa.example"}, "CLIENT_ID"),
    ],
)
def test_wrong_settings_are_named(values, complaint):
    with pytest.raises(ConfigError, match=complaint):
        read_config(environment(**values))


@pytest.mark.parametrize(
    ("portal", "graph", "usable"),
    [
        ("https://claims.tpa.example", "", True),
        ("http://claims.tpa.example", "", False),
        ("https://localhost:8000", "", False),
        ("off", "", False),
        ("http://127.0.0.1:8000", "http://127.0.0.1:8001/v1.0", True),
        ("https://claims.tpa.example", "http://127.0.0.1:8001/v1.0", False),
    ],
)
def test_notifications_are_asked_for_only_where_graph_can_reach_us(portal, graph, usable):
    assert webhook_url(portal, graph) == (f"{portal}/webhooks/graph-mail" if usable else "")


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("2.128", 2.128),
        ("", 0),
        ("soon", 0),
        ("-5", 0),
        ("nan", 0),
        ("1e9", 3600),
        ("Fri, 01 Jan 2100 00:00:00 GMT", 3600),
    ],
)
def test_retry_after_is_read_in_every_form(header, seconds):
    assert answer_error(429, "TooManyRequests", header, role="").retry_after == seconds
