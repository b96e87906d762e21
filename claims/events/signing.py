"""The seal that shows an event to be ours, and the Standard Webhooks signature that shows it to others."""

import hmac
import json

from django.utils import timezone
from standardwebhooks import Webhook

from accounts.vault import derived_key, unseal
from claims.models import Dispute, Event, EventEndpoint


def seal_event(event: Event) -> str:
    values = json.dumps([str(event.pk), event.mailbox_id, event.type, event.body])
    return hmac.digest(derived_key("event-seal"), values.encode(), "sha256").hex()


def event_is_intact(event: Event) -> bool:
    return hmac.compare_digest(event.seal.encode(), seal_event(event).encode())


def body_for(event: Event, *, pays: bool) -> bytes:
    """A release says, under the signature, whether this receiver is the one to pay it."""
    if event.type != Event.Type.PAYMENT_RELEASED:
        return event.body.encode()
    content = json.loads(event.body)
    content["data"]["pay"] = pays
    # The dispute's own event may arrive later, and by then a payer that was down would have paid.
    if Dispute.objects.filter(payment__release__event=event).exists():
        content["data"]["disputed"] = True
    return json.dumps(content).encode()


def headers_for(event: Event, endpoint: EventEndpoint, body: bytes) -> dict[str, str]:
    now, sealed = timezone.now(), [endpoint.sealed_secret]
    if endpoint.sealed_old_secret and endpoint.old_secret_until and now < endpoint.old_secret_until:
        sealed.append(endpoint.sealed_old_secret)
    signers = [Webhook(unseal(secret, context=endpoint.context).decode()) for secret in sealed]
    return {
        "content-type": "application/json",
        "user-agent": "Countersign",
        "webhook-id": str(event.pk),
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": " ".join(signer.sign(str(event.pk), now, body.decode()) for signer in signers),
    }
