"""Who may call, what they may see, and how often."""

import pytest
from knox.models import AuthToken

from accounts.models import Role, User
from config.api_urls import router
from config.local.processes import free_port
from tests import factories
from tests.api.calling import OFFER, Api, failure, ok, token_for


def test_a_token_is_needed_and_a_session_will_not_do(client, adjuster):
    client.force_login(adjuster)
    for headers in ({}, {"Authorization": "Basic YTpi"}, {"Authorization": "Bearer"}):
        answer = client.get("/api/v1/claims/", headers=headers)
        assert (failure(answer)[:2], answer["WWW-Authenticate"]) == ((401, "not_authenticated"), "Bearer")


@pytest.mark.parametrize("token", ["0" * 64, "é", "a.b.c", "..", "a\0b"])
def test_a_made_up_token_is_refused(db, token):
    assert failure(Api(token).get("/me/"))[:2] == (401, "bad_token")


def test_a_token_works_only_while_it_and_its_service_user_stand(api, service, adjuster):
    assert ok(api.get("/me/"))["mailboxes"] == ["claims-inbound@tpa.example"]
    assert failure(Api(token_for(adjuster)).get("/me/"))[:2] == (401, "not_a_service_user")
    assert failure(Api(token_for(service, days=-1)).get("/me/"))[:2] == (401, "token_expired")
    User.objects.update(is_active=False)
    assert failure(api.get("/me/"))[:2] == (401, "not_a_service_user")
    User.objects.update(is_active=True)
    AuthToken.objects.all().delete()
    assert failure(api.get("/me/"))[:2] == (401, "bad_token")


@pytest.fixture
def calls(offer):
    """Every call that names one row, with a body that it takes."""
    reply = factories.answer(offer, "Could we talk first?")
    ids = {
        "claims": offer.claim_id,
        "parties": offer.party_id,
        "messages": offer.message.ref,
        "replies": reply.pk,
        "payments": offer.payment_id,
        "reviews": reply.review.pk,
    }
    bodies = {
        ("claims", "partial_update"): {"title": "Changed"},
        ("claims", "hold"): {"reason": "Checking"},
        ("claims", "parties"): {"name": "Sample Roofing", "email": "office@roofing.example"},
        ("claims", "note_add"): {"text": "A note"},
        ("claims", "uploads"): factories.reply_to(offer),
        ("messages", "resolve"): {"sent": True},
        ("payments", "report"): {"state": "paid"},
        ("reviews", "reject"): {"ground": "spam"},
        ("reviews", "attach"): {"claim": "CLM-1001"},
        ("reviews", "assign"): {"assignee": None},
    }
    found = []
    for prefix, view, _ in router.registry:
        for route in router.get_routes(view):
            for method, name in router.get_method_map(view, route.mapping).items() if route.detail else ():
                path = route.url.format(prefix=prefix, lookup=ids[prefix], trailing_slash="/").strip("^$")
                body = bodies.get((prefix, name))
                kind = "message/rfc822" if isinstance(body, bytes) else "application/json"
                found.append((method.upper(), f"/{path.partition('(')[0]}{'0/' * ('(' in path)}", body, kind))
    assert len(found) > 30
    return found


def test_nothing_of_another_mailbox_can_be_read_or_changed(calls, outsider):
    User.objects.filter(pk=outsider.pk).update(is_service=True, may_download_mail=True)
    api = Api(token_for(outsider))
    for method, path, body, kind in calls:
        answer = api.call(method, path, body, content_type=kind)
        assert (failure(answer)[0], "in your mailboxes" in answer.json()["error"]["message"]) == (404, True), path
    for path in ("claims", "parties", "messages", "replies", "payments", "reviews"):
        for query in ({}, {"claim": "CLM-1001"}, {"mailbox": "claims-inbound@tpa.example"}):
            assert ok(api.get(f"/{path}/", **query))["results"] == []
    assert failure(api.post("/messages/", OFFER)) == (400, "unknown_claim", "claim")


def test_an_auditors_token_changes_nothing(calls, mailbox):
    api = Api(token_for(factories.user("reporting", Role.AUDITOR, mailbox, is_service=True)))
    creating = [
        ("POST", "/claims/", {"reference": "A"}, "application/json"),
        ("POST", "/messages/", OFFER, "application/json"),
    ]
    for method, path, body, kind in calls + creating:
        if method != "GET":
            assert failure(api.call(method, path, body, content_type=kind))[0] == 403, path
    assert api.listed("/claims/", "reference") == ["CLM-1001"]


def test_each_service_user_has_its_own_rate_limit(api, mailbox, settings):
    settings.API_RATE_LIMIT = 2
    ok(api.get("/me/"))
    ok(api.get("/claims/"))
    answer = api.get("/me/")
    assert failure(answer)[:2] == (429, "throttled")
    assert 1 <= int(answer["Retry-After"]) <= 60
    ok(Api(token_for(factories.user("payments", Role.ADJUSTER, mailbox, is_service=True))).get("/me/"))


def test_the_api_works_without_redis(api, settings, caplog):
    settings.API_RATE_LIMIT, settings.REDIS_URL = 1, f"redis://127.0.0.1:{free_port()}/0"
    for _ in range(3):
        ok(api.get("/me/"))
    assert caplog.text.count("not being limited") == 1


def test_a_setting_closes_the_docs_to_strangers(api, client, adjuster, settings):
    settings.API_DOCS_PUBLIC = False
    for path in ("/api/docs/", "/api/schema/"):
        assert failure(client.get(path))[0] == 401
        assert failure(client.get(path, headers={"Authorization": "Bearer wrong"}))[0] == 401
        assert client.get(path, headers={"Accept": "text/html"})["Location"].startswith("/accounts/login/")
        assert client.get(path, headers={"Authorization": f"Bearer {api.token}"}).status_code == 200
    client.force_login(adjuster)
    assert client.get("/api/docs/").status_code == 200
