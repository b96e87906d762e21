"""Setting up where events go, which only admins do."""

import base64
import secrets
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from accounts.errors import Invalid
from accounts.vault import seal
from audit.trail import Actor, audit_record, chain_lock
from claims.models import EventEndpoint
from mailsec.access import ensure_admin_of
from mailsec.validation import validate_model

SECRET_OVERLAP = timedelta(hours=24)
_FIELDS = ("name", "url", "is_active", "pays", "event_types")
_SECRETS = ("sealed_secret", "sealed_old_secret", "old_secret_until")


def new_secret() -> str:
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


@transaction.atomic
def endpoint_save(
    *, endpoint: EventEndpoint, secret: str | None = None, same_payer: bool = False, actor: Actor
) -> EventEndpoint:
    """Create or change an endpoint. A new one needs a `secret`.

    Releases that may have reached the old address are held when the address changes, unless `same_payer` vouches that
    the new one is the same system, which knows the event ids that it has seen.
    """
    if endpoint.mailbox_id is None:
        raise Invalid("required", "Choose the mailbox.", field="mailbox")
    ensure_admin_of(actor, endpoint.mailbox_id)
    chain_lock(endpoint.mailbox.chain)
    before = EventEndpoint.objects.filter(pk=endpoint.pk).values(*_FIELDS, "mailbox_id").first()
    if before and before.pop("mailbox_id") != endpoint.mailbox_id:
        raise Invalid("mailbox_fixed", "An endpoint stays with its mailbox. Add another.", field="mailbox")
    if before:  # A form opened before a rotation must not bring the old secret back.
        _read_secrets(endpoint)
    if secret or not before:
        endpoint.sealed_secret = _sealed(secret or "", endpoint)
    validate_model(endpoint)
    endpoint.save()
    after = {field: getattr(endpoint, field) for field in _FIELDS}
    if before and secret:
        after["secret"] = "replaced"  # noqa: S105
    if before and same_payer:
        bound = endpoint.deliveries.filter(pays=True, delivered_at=None, bound_url=before["url"])
        after["releases_moved_with_it"] = bound.update(bound_url=endpoint.url)
    action = "endpoint.changed" if before else "endpoint.created"
    audit_record(action, chain=endpoint.mailbox.chain, actor=actor, subject=endpoint, before=before, after=after)
    return endpoint


@transaction.atomic
def endpoint_secret_rotate(*, endpoint: EventEndpoint, actor: Actor) -> str:
    """Returns the new secret, which is never shown again. For `SECRET_OVERLAP`, events carry both signatures."""
    ensure_admin_of(actor, endpoint.mailbox_id)
    chain_lock(endpoint.mailbox.chain)
    _read_secrets(endpoint)
    secret = new_secret()
    endpoint.sealed_old_secret, endpoint.sealed_secret = endpoint.sealed_secret, _sealed(secret, endpoint)
    endpoint.old_secret_until = timezone.now() + SECRET_OVERLAP
    endpoint.save(update_fields=_SECRETS)
    after = {"name": endpoint.name, "old_secret_until": endpoint.old_secret_until}
    audit_record("endpoint.secret_rotated", chain=endpoint.mailbox.chain, actor=actor, subject=endpoint, after=after)
    return secret


def _sealed(secret: str, endpoint: EventEndpoint) -> bytes:
    try:
        size = len(base64.b64decode(secret.removeprefix("whsec_"), validate=True))
    except ValueError:
        size = 0
    if not secret.startswith("whsec_") or not 24 <= size <= 64:
        raise Invalid("bad_secret", "A secret is whsec_ and then 24 to 64 random bytes in base64.", field="secret")
    return seal(secret.encode(), context=endpoint.context)


def _read_secrets(endpoint: EventEndpoint) -> None:
    """Reread the secrets under the row's lock. Re-encryption takes it too, so neither overwrites the other."""
    endpoint.refresh_from_db(fields=_SECRETS, from_queryset=EventEndpoint.objects.select_for_update(no_key=True))
