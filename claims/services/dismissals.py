"""Taking a warning about a message off Home, and putting it back."""

from django.db import transaction
from django.utils import timezone

from accounts.models import User
from audit.trail import audit_record, chain_lock
from claims.models import ClaimMessage, Dismissal
from mailsec.access import ensure_may_edit


@transaction.atomic
def warning_dismiss(*, link: ClaimMessage, topic: Dismissal.Topic, actor: User) -> None:
    """Hide a warning from everybody's Home, and record who did. The claim's page still shows it."""
    ensure_may_edit(actor, link.claim.mailbox_id)
    chain_lock(link.claim.chain)
    Dismissal.objects.update_or_create(message=link.message, topic=topic, defaults={"dismissed_at": timezone.now()})
    after = {"ref": link.message.ref, "topic": topic}
    audit_record("warning.dismissed", chain=link.claim.chain, actor=actor, subject=link.message, after=after)


def warning_restore(*, link: ClaimMessage, topic: Dismissal.Topic, actor: User) -> None:
    """Undo a dismissal when a message is tried again, so that a second failure shows on Home like the first."""
    ensure_may_edit(actor, link.claim.mailbox_id)
    Dismissal.objects.filter(message=link.message, topic=topic).delete()
