"""The demo's mailbox, users, templates and payment endpoint. Each is made once and kept across restarts."""

import secrets
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from typing import Any

from django.contrib.auth.hashers import make_password
from django.db import transaction

from accounts.models import Role, User
from claims.events.endpoints import endpoint_save
from claims.models import EventEndpoint, MessageTemplate
from claims.services.templates import template_save
from config.local.folder import Folder
from mailsec.mailboxes import mailbox_connect
from mailsec.models import Mailbox
from people.api_tokens import api_token_issue
from people.users import AuthorityLimit, user_save

ACTOR = "Demo set-up"
SERVICE_USER = "claims-system"
# Username: name, role, and the most that they may request and approve.
USERS = {
    "adjuster": ("Sample Adjuster", Role.ADJUSTER, 100_000, 10_000),
    "reviewer": ("Sample Reviewer", Role.REVIEWER, 0, 100_000),
    "supervisor": ("Sample Supervisor", Role.REVIEWER, 0, 1_000_000),
    "auditor": ("Sample Auditor", Role.AUDITOR, 0, 0),
    "admin": ("Sample Admin", Role.ADMIN, 100_000, 100_000),
    SERVICE_USER: ("Sample claims system", Role.ADJUSTER, 1_000_000, 0),
}
TEMPLATES = {
    "Settlement offer": (
        "Settlement offer for claim {claim}",
        "Dear {party},\n\nWe have finished reviewing your claim and can offer the payment below.\n\n"
        "Kind regards,\n{adjuster}",
    ),
    "Request for documents": (
        "Documents needed for claim {claim}",
        "Dear {party},\n\nTo move your claim forward we need photos of the damage and a repair estimate. You can "
        "attach them to your reply.\n\nKind regards,\n{adjuster}",
    ),
}


def set_up_office(folder: Folder, *, address: str, sandbox_url: str, payment_secret: str) -> dict[str, Any]:
    """Returns the sign-ins and the API token, for demo.json."""
    passwords = {
        username: folder.secret(f"password_{username}", lambda: "-".join(secrets.token_hex(2) for _ in range(3)))
        for username in USERS
        if username != SERVICE_USER
    }
    mailbox = Mailbox.objects.filter(address=address).first() or _create_office(address, passwords)

    # The sandbox may be on another port than last time.
    url = f"{sandbox_url}/sandbox/payments/events/"
    endpoint = mailbox.endpoints.order_by("pk").first()
    if endpoint is None:
        endpoint = EventEndpoint(mailbox=mailbox, name="Sandbox payment system", url=url, pays=True)
        endpoint_save(endpoint=endpoint, secret=payment_secret, actor=ACTOR)
    elif endpoint.url != url and endpoint.url.endswith("/sandbox/payments/events/"):
        endpoint.url = url
        endpoint_save(endpoint=endpoint, same_payer=True, actor=ACTOR)

    return {
        "api_token": folder.secret("api_token", _api_token),
        "users": {username: {"username": username, "password": password} for username, password in passwords.items()},
    }


@transaction.atomic
def _create_office(address: str, passwords: dict[str, str]) -> Mailbox:
    letterhead = {"name": "Sample Claims Services", "phone": "+1 202 555 0199", "postal_address": "1 Sample Street"}
    mailbox = mailbox_connect(mailbox=Mailbox(address=address, **letterhead), actor=ACTOR)
    with ThreadPoolExecutor() as pool:  # Hashing is slow by design.
        hashes = dict(zip(USERS, pool.map(make_password, map(passwords.get, USERS)), strict=True))
    for username, (name, role, request_limit, approve_limit) in USERS.items():
        user = User(
            username=username,
            name=name,
            email=f"{username}@tpa.example",
            role=role,
            is_service=username == SERVICE_USER,
            may_download_mail=role in (Role.AUDITOR, Role.ADMIN),
        )
        limits = [AuthorityLimit(currency, Decimal(request_limit), Decimal(approve_limit)) for currency in ("USD", "")]
        user_save(user=user, mailboxes=[mailbox], limits=limits, actor=ACTOR)
        User.objects.filter(pk=user.pk).update(password=hashes[username])
    for name, (subject, body) in TEMPLATES.items():
        template_save(template=MessageTemplate(name=name, subject=subject, body=body), actor=ACTOR)
    return mailbox


def _api_token() -> str:
    return api_token_issue(user=User.objects.get(username=SERVICE_USER), days=365, actor=ACTOR)
