"""What the page shows to whom, and what holds for every response."""

import logging
from datetime import timedelta

import pytest
import time_machine
from django.core.cache import caches
from django.test import Client
from django.utils import timezone

from claims.models import Claim, Party
from claims.services.payments import payment_withdraw
from config.local.processes import free_port
from config.logs import json_formatter
from mailsec.keys import key_revoke, key_rotate
from mailsec.models import Mailbox, PageCode
from mailsec.outbound import message_revoke
from mailsec.tokens import Carrier, sign_token
from outreach.pages import throttling
from outreach.pages.wording import WORDING
from tests import factories
from tests.answer_page.visiting import Visitor, forms_in, heading, problem
from tests.pages.reading import text_of
from tests.test_actors import every_row

ENDED, HELD, UNAVAILABLE = "This offer has ended", "This offer is with our team", "You cannot answer on this page"


def parties(**changes):
    return lambda office, offer: Party.objects.update(**changes)


def mailboxes(**changes):
    return lambda office, offer: Mailbox.objects.update(**changes)


CLOSED = {
    "withdrawn": (lambda office, offer: payment_withdraw(payment=offer.payment, actor=office.adjuster), ENDED),
    "replaced": (lambda office, offer: office.write(replaces=offer.payment), ENDED),
    "message revoked": (lambda office, offer: message_revoke(message=offer.message, actor="Test"), ENDED),
    "claim closed": (lambda office, offer: Claim.objects.update(state="closed"), ENDED),
    "claim on hold": (lambda office, offer: Claim.objects.update(state="on_hold", hold_reason="Fraud"), HELD),
    "declined by mail": (lambda office, offer: (office.reply("DECLINE", to=0), office.receive()), "been declined"),
    "accepted by mail": (lambda office, offer: (office.reply(to=0), office.receive()), "been accepted"),
    "key revoked": (lambda office, offer: key_revoke(key=offer.message.key, actor="Test"), UNAVAILABLE),
    "address changed": (parties(email="new@bakery.example"), UNAVAILABLE),
    "address cooling": (parties(email_changed_at=timezone.now()), UNAVAILABLE),
    "party removed": (parties(removed_at=timezone.now()), UNAVAILABLE),
    "party represented": (parties(represented=True), UNAVAILABLE),
    "page off": (mailboxes(answer_page=False), UNAVAILABLE),
    "mailbox off": (mailboxes(is_active=False), UNAVAILABLE),
}


def assert_private(response):
    assert response["Cache-Control"] == "no-store"
    assert response["Referrer-Policy"] == "no-referrer"
    assert "noindex" in response["X-Robots-Tag"]
    assert "default-src 'none'" in response["Content-Security-Policy"]
    assert "/static/" not in response.text
    assert "<script" not in response.text


def test_opening_the_page_shows_the_terms_and_changes_nothing(office, offer, party):
    key_rotate(mailbox=office.mailbox, actor="Test")
    before = every_row()

    response = party.open()
    party.client.head(party.path)
    party.client.get(party.path, {"name": "Sample Bakery", "action": "accept"})

    assert every_row() == before
    for shown in ("Sample Claims", "+1 202 555 0199", "USD 120.50", "Sample Bakery LLC", "CLM-1001", "Your full name"):
        assert shown in text_of(response, "body")
    assert factories.PARTY.email not in response.text
    assert_private(response)
    assert party.client.get(party.path.rstrip("/")).status_code == 200


def test_the_page_is_in_the_partys_language(party):
    Party.objects.update(language="es")
    Mailbox.objects.update(legal_text="English law.", legal_text_es="Aviso <legal>.")

    response = party.open()

    assert '<html lang="es">' in response.text
    assert heading(response) == "Responda a nuestra oferta"
    assert text_of(response, ".legal") == "Aviso <legal>."
    assert WORDING["es"].keys() == WORDING["en"].keys()


@pytest.mark.parametrize("case", CLOSED)
def test_a_closed_page_says_what_happens_next_and_takes_no_form_from_before(office, offer, party, case):
    close, title = CLOSED[case]
    code = party.get_code()
    accept, ask = party.form("Accept") | {"code": code}, party.form("Email me a code")
    close(office, offer)
    before = every_row()

    for response in (party.open(), party.post(accept), party.post(ask)):
        assert heading(response).endswith(title)
        assert "What happens next" in response.text
        assert forms_in(response.text) == []
        assert ("120.50" in response.text) == (title != UNAVAILABLE)
        assert not any(word in text_of(response).lower() for word in ("fraud", "revoked", "hold", "attorney"))
    assert every_row() == before


def test_an_expired_offer_has_ended(offer, party):
    with time_machine.travel(offer.message.expires_at + timedelta(seconds=1)):
        assert heading(party.open()) == ENDED


def test_every_wrong_link_gets_the_same_answer(office, offer, party):
    message, token = offer.message, party.path.split("/")[2]
    without_terms = office.offer(amount=None).message
    wrong = [
        *(sign_token(message.signed_fields(), each, message.key.secret()) for each in set(Carrier) - {Carrier.PAGE}),
        sign_token(without_terms.signed_fields(), Carrier.PAGE, without_terms.key.secret()),
        token[:-1] + ("a" if token[-1] != "a" else "b"),
        token.replace(message.ref, "a" * 12),
        token.replace("k1.", "k2."),
        *(token[:-4], f"{token}/more", "", "%00", "%0a", "ü" * 500),
    ]

    responses = [ask(f"/answer/{each}/") for each in wrong for ask in (party.client.get, party.client.post)]

    [(status, _, _)] = {(each.status_code, each.content, tuple(each.headers.items())) for each in responses}
    assert status == 404
    assert not any(each.cookies for each in responses)
    assert_private(responses[0])


@pytest.mark.parametrize("secure", [False, True])
def test_a_form_works_with_no_referrer_but_not_from_another_site_or_browser(office, offer, party, settings, secure):
    settings.SESSION_COOKIE_SECURE = secure
    form = party.form("Email me a code") | {"name": "Sample Bakery"}
    stranger = Visitor(office, offer)
    stranger.open()

    for response in (
        party.post(form | {"form_token": ""}, secure=secure),
        party.post(form, secure=secure, HTTP_ORIGIN="https://else.example"),
        party.post(form, secure=secure, HTTP_SEC_FETCH_SITE="same-site"),
        stranger.post(form, secure=secure),
        Visitor(office, offer).post(form, secure=secure),
    ):
        assert response.status_code == 403
        assert "needs cookies" in problem(response)
    assert not PageCode.objects.exists()

    assert heading(party.post(form, secure=secure, HTTP_SEC_FETCH_SITE="same-origin")) == "Accept or decline"
    cookie = party.client.cookies[settings.ANSWER_COOKIE_NAME]
    assert (cookie["httponly"], bool(cookie["secure"]), cookie["path"]) == (True, secure, "/answer/")


def test_a_staff_session_in_the_same_browser_makes_no_difference(office, party, settings):
    settings.TOTP_REQUIRED = True
    party.client.force_login(office.adjuster)

    assert heading(party.open()) == "Answer our offer"
    assert party.client.get("/").status_code == 302


def test_a_crash_gets_a_plain_page_and_no_log_holds_the_token(party, monkeypatch, caplog):
    party.client.raise_request_exception = False
    mac = party.path.rstrip("/")[-26:]
    with caplog.at_level(logging.INFO):
        refused = party.client.put(party.path)
        party.client.get(party.path.replace(".", " . "))
        monkeypatch.setattr("outreach.pages.answer.page_state", None)
        crashed = party.open()

    assert (refused.status_code, crashed.status_code, heading(crashed)) == (405, 500, "Sorry, there is a problem")
    assert_private(refused)
    assert_private(crashed)
    assert caplog.text.count(mac) >= 3
    assert not any(mac[:8] in json_formatter().format(record) for record in caplog.records)


@pytest.mark.parametrize("redis_is_up", [True, False])
def test_each_address_is_limited_by_what_our_own_proxy_saw(party, settings, monkeypatch, request, redis_is_up):
    settings.ANSWER_RATE_LIMIT, settings.ALLAUTH_TRUSTED_PROXY_COUNT = 3, 1
    request.addfinalizer(throttling._local.clear)  # noqa: SLF001
    if not redis_is_up:
        down = settings.CACHES["default"] | {"LOCATION": f"redis://127.0.0.1:{free_port()}/0"}
        settings.CACHES = settings.CACHES | {"down": down}
        monkeypatch.setattr(throttling, "cache", caches["down"])

    def statuses(path, address):
        forwarded = (f"198.51.100.{number}, {address.format(number)}" for number in range(4))
        return [Client().get(path, HTTP_X_FORWARDED_FOR=each).status_code for each in forwarded]

    with time_machine.travel(timezone.now(), tick=False) as clock:
        assert statuses("/answer/wrong/", "192.0.2.1") == [404, 404, 404, 429]
        assert statuses(party.path, "192.0.2.1") == [200, 200, 200, 429]
        assert statuses(party.path, "192.0.2.2:500{}") == [200, 200, 200, 429]
        assert statuses(party.path, "2001:db8::{}") == [200, 200, 200, 429]
        throttling._local.clear()  # noqa: SLF001  As in another process.
        assert (statuses(party.path, "192.0.2.1")[0] == 429) == redis_is_up
        clock.shift(60)
        assert statuses(party.path, "192.0.2.1")[0] == 200
