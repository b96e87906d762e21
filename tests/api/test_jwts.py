import json
import time

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from django.core.exceptions import ImproperlyConfigured

from config.settings.api import read_jwt_issuers
from portal.api import jwts
from tests.api.calling import Api, failure, ok

ISSUER = "https://id.tpa.example/"
KEYS = {"one": rsa.generate_private_key(65537, 2048), "two": ec.generate_private_key(ec.SECP256R1())}
AUTH0 = {"sub": "client-1@clients", "azp": "client-1", "gty": "client-credentials"}
ENTRA = {"sub": "object-1", "oid": "object-1", "tid": "tenant", "azp": "client-1", "roles": ["Claims"]}


def publish(provider, *names):
    kinds = {"one": jwt.algorithms.RSAAlgorithm, "two": jwt.algorithms.ECAlgorithm}
    keys = [{**kinds[name].to_jwk(KEYS[name].public_key(), as_dict=True), "kid": name} for name in names]
    provider.body = json.dumps({"keys": keys}).encode()


def call(claims=AUTH0, *, kid="one", key=None, algorithm="RS256", **changes):
    claims = {"iss": ISSUER, "aud": "countersign", "exp": time.time() + 600, **claims, **changes}
    claims = {name: value for name, value in claims.items() if value is not None}
    key = KEYS.get(kid, KEYS["one"]) if key is None else key
    return Api(jwt.encode(claims, key, algorithm, headers={"kid": kid})).get("/me/")


def age(provider, seconds):
    keys = jwts.key_set(provider.url)
    keys.fetched_at, keys.tried_at = keys.fetched_at - seconds, keys.tried_at - seconds


@pytest.fixture
def provider(receivers, service, adjuster, settings):
    provider = receivers()
    publish(provider, "one")
    clients = {"client-1": service.username, "client-2": adjuster.username}
    issuer = {"issuer": ISSUER, "audience": "countersign", "jwks_url": provider.url, "clients": clients}
    settings.API_JWT_ISSUERS = read_jwt_issuers(json.dumps([issuer]))
    jwts.key_set.cache_clear()
    return provider


def test_each_providers_client_token_is_its_service_user(provider):
    entra_v1 = {**ENTRA, "azp": None, "appid": "client-1", "idtyp": "app"}
    rfc_9068 = {"sub": "client-1@clients", "client_id": "client-1"}
    for claims in (AUTH0, rfc_9068, ENTRA, entra_v1):
        assert ok(call(claims))["username"] == "claims-system"
    assert len(provider.received) == 1


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"iss": "https://other.example/"}, "bad_token"),
        ({"aud": "another-api"}, "bad_token"),
        ({"aud": None}, "bad_token"),
        ({"exp": None}, "bad_token"),
        ({"exp": 1}, "token_expired"),
        ({"nbf": 2**33}, "bad_token"),
        ({"kid": "unknown"}, "bad_token"),
        ({"key": rsa.generate_private_key(65537, 2048)}, "bad_token"),
        ({"key": KEYS["two"], "algorithm": "ES256"}, "bad_token"),
        ({"key": "s" * 64, "algorithm": "HS256"}, "bad_token"),
        ({"key": "", "algorithm": "none"}, "bad_token"),
        ({"sub": "auth0|person", "gty": None}, "not_a_client_token"),
        ({"gty": "password"}, "not_a_client_token"),
        ({"claims": ENTRA, "scp": "user_impersonation"}, "not_a_client_token"),
        ({"claims": ENTRA, "sub": "a-person"}, "not_a_client_token"),
        ({"claims": ENTRA, "idtyp": "user"}, "not_a_client_token"),
        ({"claims": ENTRA, "azp": "client-9"}, "unknown_client"),
        ({"claims": ENTRA, "azp": "client-2"}, "not_a_service_user"),
    ],
)
def test_one_thing_wrong_is_refused(provider, changes, code):
    assert failure(call(**changes))[:2] == (401, code)


def test_a_new_key_is_fetched_but_unknown_ones_do_not_hammer_the_provider(provider, monkeypatch):
    monkeypatch.setattr(jwts, "REFETCH_SECONDS", 300)
    for number in range(3):
        assert failure(call(kid=f"unknown-{number}"))[0] == 401
    assert len(provider.received) == 1

    publish(provider, "two")
    age(provider, 301)
    ok(call(kid="two", algorithm="ES256"))
    assert failure(call())[0] == 401


def test_known_keys_outlast_a_short_outage_only(provider):
    ok(call())
    provider.status = 500
    age(provider, jwts.FRESH_SECONDS + 1)
    ok(call())
    age(provider, jwts.STALE_SECONDS)
    assert failure(call())[:2] == (503, "jwks_unavailable")


@pytest.mark.parametrize(
    "text",
    [
        "{",
        "{}",
        '[{"issuer": "a"}]',
        '[{"issuer": "a", "audience": "b", "jwks_url": "http://id.example/", "clients": {"a": "b"}}]',
    ],
)
def test_a_wrong_setting_stops_the_start(text):
    with pytest.raises(ImproperlyConfigured, match="COUNTERSIGN_API_JWT_ISSUERS"):
        read_jwt_issuers(text)
