import httpx
import pytest
from django.contrib.auth import get_user
from django.core.exceptions import ImproperlyConfigured

from accounts.models import Role, User
from audit.models import AuditEntry
from config.settings.oidc import read_providers
from people.users import user_password_set
from tests import factories
from tests.accounts.oidc_provider import CLIENT_ID, CLIENT_SECRET, Provider
from tests.refusals import refused

TENANT = "11111111-2222-3333-4444-555555555555"
ROLES_CLAIM = "https://tpa.example/roles"
PERSON = {"sub": "one", "tid": TENANT, "name": "Sample Person", "email": "person@tpa.example", "groups": ["claims"]}


def variables(url, **changes):
    shared = {"CLIENT_ID": CLIENT_ID, "CLIENT_SECRET": CLIENT_SECRET, "ROLES": "it=admin, claims=adjuster"}
    values = {f"{provider}_{name}": value for provider in ("ENTRA", "AUTH0") for name, value in shared.items()}
    values |= {
        "ENTRA_TENANT_ID": TENANT,
        "ENTRA_AUTHORITY": url,
        "AUTH0_DOMAIN": url,
        "AUTH0_GROUPS_CLAIM": ROLES_CLAIM,
    }
    return {f"COUNTERSIGN_OIDC_{name}": value for name, value in (values | changes).items()}


@pytest.fixture(scope="module")
def provider():
    with Provider() as running:
        yield running
        running.shutdown()


@pytest.fixture
def sign_in(db, client, settings, provider, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    settings.SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": read_providers(variables(provider.url))}}

    def through(name="entra", query="", **claims):
        provider.claims = PERSON | claims
        to_provider = client.post(f"/accounts/oidc/{name}/login/{query}").url
        return client.get(httpx.get(to_provider, trust_env=False).headers["location"])

    return through


def test_a_first_sign_in_makes_a_user_with_their_groups_role_and_nothing_else(client, sign_in):
    assert "Continue with Microsoft" in client.get("/accounts/login/").text

    assert sign_in(query="?next=/claims/").url == "/claims/"

    user = get_user(client)
    assert (user.username, user.name, user.role) == ("person@tpa.example", "Sample Person", "adjuster")
    assert not any([user.has_usable_password(), user.mailboxes.exists(), user.authorities.exists()])
    assert [entry.action for entry in AuditEntry.objects.order_by("pk")] == ["user.created", "user.signed_in"]


def test_auth0_gives_its_groups_in_a_claim_of_their_own(client, sign_in):
    assert sign_in("auth0").status_code == 403

    sign_in("auth0", **{ROLES_CLAIM: ["claims", "it"]})

    assert get_user(client).role == "admin"


def test_the_role_follows_the_groups_at_every_sign_in(client, sign_in):
    sign_in(groups=["it"])
    sign_in(groups=["claims"], email="renamed@tpa.example")

    assert User.objects.get().role == "adjuster"
    assert AuditEntry.objects.get(action="user.changed").before["role"] == "admin"
    client.logout()
    assert sign_in(groups=[]).status_code == 403
    assert get_user(client).is_anonymous


@pytest.mark.parametrize(
    ("claims", "complaint"),
    [
        ({"tid": "99999999-2222-3333-4444-555555555555"}, "another organisation"),
        ({"tid": None}, "another organisation"),
        ({"iss": "https://else.example"}, "could not be accepted"),
        ({"aud": "another-client"}, "could not be accepted"),
        ({"exp": 1}, "could not be accepted"),
        ({"groups": ["sales"]}, "None of your groups"),
        ({"groups": "audit-it-claims"}, "None of your groups"),
        ({"groups": None, "_claim_names": {"groups": "src1"}}, "more groups than Entra will list"),
    ],
)
def test_a_doubtful_token_signs_nobody_in(client, sign_in, claims, complaint):
    assert complaint in sign_in(**claims).text
    assert get_user(client).is_anonymous
    assert not User.objects.exists()


@pytest.mark.parametrize("verified", [True, False])
def test_an_email_address_or_username_never_leads_to_an_existing_account(client, sign_in, verified):
    admin = factories.user("admin", Role.ADMIN, email=PERSON["email"])

    sign_in(preferred_username="Admin", email_verified=verified)

    assert get_user(client).is_authenticated
    assert get_user(client) != admin


def test_a_sign_in_cannot_be_linked_to_the_account_in_use(client, sign_in, adjuster):
    client.force_login(adjuster)

    assert sign_in(query="?process=connect", groups=["it"]).status_code == 403
    assert not adjuster.socialaccount_set.exists()


def test_a_user_who_was_switched_off_stays_out(client, sign_in):
    sign_in()
    User.objects.update(is_active=False)

    assert sign_in().url == "/accounts/inactive/"
    assert get_user(client).is_anonymous


def test_a_providers_user_needs_no_totp_and_can_get_no_password(client, sign_in, settings):
    settings.TOTP_REQUIRED = True
    sign_in()

    assert client.get("/claims/").status_code == 200
    assert client.get("/accounts/password/change/").url == "/accounts/2fa/"
    with refused("no_password"):
        user_password_set(user=get_user(client), password="a long sample phrase", actor="Test")


def test_a_provider_that_is_down_is_explained(client, sign_in, provider, monkeypatch):
    monkeypatch.setattr(provider, "down", True)

    response = client.post("/accounts/oidc/entra/login/")

    assert (response.status_code, "does not answer" in response.text) == (502, True)


@pytest.mark.parametrize(
    "changes",
    [
        {"ENTRA_TENANT_ID": "common"},
        {"ENTRA_CLIENT_SECRET": ""},
        {"AUTH0_DOMAIN": "http://tpa.example"},
        {"AUTH0_ROLES": "it=boss"},
    ],
)
def test_unsafe_or_incomplete_settings_are_refused_by_name(changes):
    with pytest.raises(ImproperlyConfigured, match=next(iter(changes))):
        read_providers(variables("tpa.example", **changes))
