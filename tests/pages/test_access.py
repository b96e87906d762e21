"""Every route, as every role, as a user of another mailbox, and signed out. A new route fails until it is listed."""

from decimal import Decimal

import pytest
from django.db import transaction
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse

from accounts.models import Role
from audit.models import AuditEntry
from claims.importing.imports import import_upload
from claims.services.draft_files import draft_file_keep
from claims.services.messages import message_send
from mailsec.outbound import Draft, File, message_compose
from mailsec.tokens import Terms
from tests import factories
from tests.pages.reading import answer_with_file

ALL = frozenset(Role)
DECIDERS = ALL - {Role.AUDITOR}
EDITORS = frozenset({Role.ADJUSTER, Role.ADMIN})
NOBODY = frozenset()
# These have tests of their own.
ELSEWHERE = ("admin/", "accounts/", "answer/", "api/", "webhooks/", "healthz", "readyz", "metrics")

# For each route: what its `pk` names, who may open it, and who may post to it. None: it does not take that method.
ROUTES = {
    **dict.fromkeys(("home", "claim_list", "review_list", "dashboard", "replies_export"), (None, ALL, None)),
    "waiting_list": (None, ALL, None),
    **dict.fromkeys(("report", "report_export"), (None, frozenset({Role.AUDITOR, Role.ADMIN}), None)),
    "preferences": (None, ALL, ALL),
    **dict.fromkeys(("claim_new", "claim_import"), (None, EDITORS, EDITORS)),
    "claim_import_detail": ("job", EDITORS, EDITORS),
    "claim_detail": ("claim", ALL, None),
    **dict.fromkeys(
        ("claim_edit", "compose", "party_new", "party_edit", "offer_withdraw"), ("claim", EDITORS, EDITORS)
    ),
    "compose_preview": ("claim", EDITORS, None),
    **dict.fromkeys(("claim_hold", "claim_note", "claim_upload", "payment_stop"), ("claim", None, DECIDERS)),
    **dict.fromkeys(("claim_reopen", "claim_close", "replies_read", "party_remove"), ("claim", None, EDITORS)),
    **dict.fromkeys(("message_retry", "message_resolve", "warning_dismiss"), ("claim", None, EDITORS)),
    **dict.fromkeys(("message_detail", "message_frame", "message_attachment"), (None, ALL, None)),
    **dict.fromkeys(("reply_detail", "reply_frame", "reply_attachment"), ("reply", ALL, None)),
    "reply_raw": ("reply", NOBODY, None),  # It takes a permission, which no role brings with it.
    "payment_evidence": (None, None, ALL),
    "review_detail": ("item", ALL, None),
    **dict.fromkeys(("review_next", "review_bulk_assign", "review_bulk_reject"), (None, None, DECIDERS)),
    **{
        f"review_{name}": ("item", None, DECIDERS)
        for name in ("approve", "accept", "decline", "reject", "attach", "call_back", "challenge", "take", "assign")
    },
}


def routes_found(patterns=None, prefix="", converters=()):
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        path, names = prefix + str(entry.pattern), (*converters, *entry.pattern.regex.groupindex)
        if path.removeprefix("^").startswith(ELSEWHERE):
            continue
        if isinstance(entry, URLResolver):
            yield from routes_found(entry.url_patterns, path, names)
        else:
            yield entry.name or path, names


class World:
    def __init__(self, claim, adjuster):
        files = [File("terms.pdf", "application/pdf", b"%PDF")]
        draft = Draft("Private subject", "Private words", Terms(Decimal(900), "USD", "Private Payee"), files=files)
        self.sent = factories.as_sent(message_send(claim=claim, to=factories.PARTY.email, draft=draft, actor=adjuster))
        self.claim, self.author = claim, adjuster
        self.reply = answer_with_file(self.sent, b"%PDF", "estimate.pdf")
        self.item = self.reply.review

    def requests(self, user):
        """The name, address, method and permitted roles of everything that `user` could ask for."""
        may_draft = user and user.may_edit_claims and user.mailboxes.filter(pk=self.claim.mailbox_id).exists()
        letter = File("preview.html", "text/html", b"<p>Private words</p>")
        owner = user if may_draft else self.author
        draft = draft_file_keep(claim=self.claim, file=letter, is_preview=True, actor=owner)
        table = b"reference,name,email\nNEW-1,Private Name,a@b.example\n"
        self.job = import_upload(mailbox=self.claim.mailbox, filename="claims.csv", content=table, actor=owner)
        values = {
            "party_id": self.sent.party_id,
            "payment_id": self.sent.payment_id,
            "message_id": self.sent.pk,
            "file_id": self.sent.message.attachments.get().pk,
            "draft_id": draft.pk,
            "number": 1,
            "topic": "mail",
        }
        for name, parameters in routes_found():
            subject, may_open, may_post = ROUTES[name]
            known = values | ({"pk": getattr(self, subject).pk} if subject else {})
            url = reverse(name, kwargs={parameter: known[parameter] for parameter in parameters})
            yield url, bool(parameters), "get", may_open
            if may_post is not None:
                yield url, bool(parameters), "post", may_post

    def ask(self, client, method, url):
        """The response, its text, and whether the trail grew. Whatever it changed is undone."""
        with transaction.atomic():
            before = AuditEntry.objects.count()
            form = {"item": self.item.pk, "sure": "yes", "ground": "spam", "reason": "Why", "text": "Note"}
            response = getattr(client, method)(url, form if method == "post" else {})
            text = response.getvalue().decode(errors="replace")
            changed = AuditEntry.objects.count() > before
            transaction.set_rollback(True)
        return response, text, changed


@pytest.fixture
def world(claim, adjuster):
    return World(claim, adjuster)


def test_every_route_is_listed():
    assert {name for name, _ in routes_found()} - set(ROUTES) == set()


@pytest.mark.parametrize("role", Role)
def test_each_role_gets_what_it_may_and_no_token(world, mailbox, visit, role):
    user = factories.user("walker", role, mailbox)
    client, composed = visit(user), message_compose(world.sent.message)
    secrets = [address.partition("@")[0][-26:] for address in (composed.reply_to, composed.message_id)]
    secrets.append(composed.html.partition("msg-ref:")[2].partition("<")[0][-26:])
    for url, _, method, allowed in world.requests(user):
        response, text, changed = world.ask(client, method, url)
        expected = (302, 405) if allowed is None else (200, 302) if role in allowed else (403,)
        assert response.status_code in expected, (method, url)
        assert not changed or (method == "post" and role in allowed), (method, url)
        assert not any(secret in text for secret in secrets), url


def test_an_admin_of_another_mailbox_sees_and_changes_nothing(world, outsider, visit):
    outsider.may_download_mail = True
    outsider.save()
    client = visit(outsider)
    for url, names_a_row, method, allowed in world.requests(outsider):
        response, text, changed = world.ask(client, method, url)
        assert response.status_code in ((302, 405) if allowed is None else (404,) if names_a_row else (200, 302)), url
        assert not changed, url
        assert not any(word in text for word in ("Private", world.claim.reference, "bakery", "Sample Adjuster")), url
    for url in (
        "/claims/?q=hail",
        "/claims/?q=bakery",
        "/review/?q=private",
        f"/claims/?mailbox={world.claim.mailbox_id}",
    ):
        assert f"/claims/{world.claim.pk}/" not in client.get(url).text
        assert f"/review/{world.item.pk}/" not in client.get(url).text


def test_signed_out_everything_leads_to_the_sign_in_page(world):
    for url, _, method, _ in world.requests(None):
        response, _, changed = world.ask(Client(), method, url)
        assert response.url.startswith("/accounts/login/"), url
        assert not changed


def test_a_post_without_its_csrf_token_is_refused_with_advice(world, reviewer):
    client = Client(enforce_csrf_checks=True)
    client.force_login(reviewer)
    response = client.post(reverse("review_accept", args=[world.item.pk]))
    assert response.status_code == 403
    assert "reload the page" in response.text


def test_a_crash_gets_a_page_that_says_what_to_do(reviewer, visit, monkeypatch):
    client = visit(reviewer)
    client.raise_request_exception = False
    monkeypatch.setattr("reviewqueue.pages.home.tabs_for", None)
    response = client.get("/")
    assert response.status_code == 500
    assert "look at the claim before you try again" in response.text
