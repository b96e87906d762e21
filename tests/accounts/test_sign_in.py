import pytest
from allauth.mfa.models import Authenticator
from django.contrib.auth import get_user
from django.test import Client

from accounts.models import Role
from accounts.sign_in.middleware import SEEN, STARTED
from audit.models import AuditEntry
from config.local.processes import free_port
from people.profile import time_zone_set
from tests import factories
from tests.refusals import refused
from tests.totp import code_for, recovery_code, totp_set_up


def sign_in(client, username="adjuster", password=factories.PASSWORD, **extra):
    return client.post("/accounts/login/", {"login": username, "password": password}, **extra)


def session_age(client, name, seconds):
    session = client.session
    session[name] -= seconds
    session.save()


def actions(user):
    return list(AuditEntry.objects.filter(chain=user.chain).order_by("pk").values_list("action", flat=True))


def test_a_password_signs_in_and_both_outcomes_are_in_the_trail(client, adjuster):
    assert "do not match" in sign_in(client, password="wrong").text
    assert sign_in(client, "Adjuster").url == "/"

    assert get_user(client) == adjuster
    assert actions(adjuster) == ["user.sign_in_failed", "user.signed_in"]


def test_a_service_user_cannot_sign_in_even_with_a_password(client, mailbox):
    factories.user("program", Role.ADJUSTER, mailbox, is_service=True)

    assert sign_in(client, "program").url == "/accounts/inactive/"
    assert get_user(client).is_anonymous


def test_sign_up_is_closed(client, db, django_user_model):
    form = {"username": "new", "password1": "a long sample phrase", "password2": "a long sample phrase"}

    assert "Sign-up is closed" in client.post("/accounts/signup/", form).text
    assert not django_user_model.objects.exists()


@pytest.mark.parametrize("path", ["password/reset/", "password/set/", "email/", "3rdparty/", "3rdparty/signup/"])
def test_allauths_other_doors_are_shut(client, adjuster, path):
    client.force_login(adjuster)

    assert client.post(f"/accounts/{path}").status_code == 404


def test_five_wrong_passwords_lock_that_name_from_any_address_and_host(client, adjuster, reviewer):
    for number in range(5):
        sign_in(client, password="wrong", REMOTE_ADDR=f"192.0.2.{number}")

    assert "Too many failed attempts" in sign_in(client, "ADJUSTER", HTTP_HOST="localhost").text
    assert sign_in(client, "reviewer").status_code == 302


def test_one_address_cannot_try_name_after_name_or_hide_behind_a_forged_header(client, adjuster, settings):
    settings.ALLAUTH_TRUSTED_PROXY_COUNT = 1
    settings.ACCOUNT_RATE_LIMITS = {**settings.ACCOUNT_RATE_LIMITS, "login_failed": "3/h/ip"}
    for number in range(3):
        sign_in(client, f"guess{number}", HTTP_X_FORWARDED_FOR=f"198.51.100.{number}, 192.0.2.1:{4000 + number}")

    assert "Too many failed attempts" in sign_in(client, HTTP_X_FORWARDED_FOR="192.0.2.1").text
    assert sign_in(client, HTTP_X_FORWARDED_FOR="192.0.2.2").status_code == 302


def test_signing_in_successfully_is_never_limited(adjuster):
    assert {sign_in(Client()).status_code for _ in range(40)} == {302}


def test_with_redis_down_people_sign_in_and_guessers_are_still_stopped(client, mailbox, adjuster, settings):
    factories.user("guessed", Role.ADJUSTER, mailbox)
    settings.CACHES = {"default": {**settings.CACHES["default"], "LOCATION": f"redis://127.0.0.1:{free_port()}"}}
    for _ in range(5):
        sign_in(client, "guessed", "wrong")

    assert "Too many failed attempts" in sign_in(client, "guessed").text
    assert sign_in(client).status_code == 302


def test_an_idle_session_ends_and_a_busy_one_goes_on(client, adjuster):
    sign_in(client)
    for _ in range(2):
        session_age(client, SEEN, 20 * 60)
        assert client.get("/claims/").status_code == 200

    session_age(client, SEEN, 20 * 60)
    client.get("/claims/", headers={"Sec-Fetch-Mode": "cors"})
    session_age(client, SEEN, 11 * 60)

    assert "Your session has ended" in client.get("/claims/", follow=True).text
    assert get_user(client).is_anonymous


def test_even_a_busy_session_ends_after_twelve_hours(client, adjuster):
    sign_in(client)
    session_age(client, STARTED, 12 * 3600 + 1)

    assert client.get("/claims/").url.startswith("/accounts/login/")


def test_totp_is_sealed_and_then_needed_and_a_code_works_once(client, adjuster):
    sign_in(client)
    secret = totp_set_up(client)
    assert secret not in str([list(Authenticator.objects.values("data")), dict(client.session)])
    assert "user.totp_added" in actions(adjuster)

    first, second, code = Client(), Client(), code_for(secret, 1)
    for each in (first, second):
        assert sign_in(each).url == "/accounts/2fa/authenticate/"
        assert each.get("/claims/").status_code == 302
        each.post("/accounts/2fa/authenticate/", {"code": code})

    assert (get_user(first), get_user(second).is_anonymous) == (adjuster, True)


def test_a_recovery_code_stands_in_for_the_phone(client, adjuster):
    sign_in(client)
    totp_set_up(client)
    code = recovery_code(client)
    client.logout()

    sign_in(client)
    client.post("/accounts/2fa/authenticate/", {"code": code})

    assert get_user(client) == adjuster


def test_compulsory_totp_comes_before_every_page_and_cannot_be_removed(client, mailbox, settings):
    settings.TOTP_REQUIRED = True
    factories.user("admin", Role.ADMIN, mailbox)
    sign_in(client, "admin")
    for path in ("/", "/admin/", "/admin/accounts/user/", "/accounts/password/change/"):
        assert client.get(path).url == "/accounts/2fa/totp/activate/"

    totp_set_up(client)
    client.post("/accounts/2fa/totp/deactivate/")

    assert client.get("/admin/").status_code == 200


def test_the_admin_has_no_sign_in_of_its_own(client, mailbox):
    factories.user("admin", Role.ADMIN, mailbox)

    response = client.post("/admin/login/?next=//else.example", {"username": "admin", "password": factories.PASSWORD})

    assert response.url == "/accounts/login/?next=/admin/"
    assert get_user(client).is_anonymous


def test_a_changed_password_must_be_strong_and_is_in_the_trail(client, adjuster):
    sign_in(client)
    for password, status in (("short", 200), ("a long sample phrase", 302)):
        form = {"oldpassword": factories.PASSWORD, "password1": password, "password2": password}
        assert client.post("/accounts/password/change/", form).status_code == status

    assert actions(adjuster).count("user.password_changed") == 1


def test_a_time_zone_must_exist(adjuster):
    assert time_zone_set(user=adjuster, time_zone="America/Chicago").time_zone == "America/Chicago"
    with refused("unknown_time_zone"):
        time_zone_set(user=adjuster, time_zone="../etc/passwd")
