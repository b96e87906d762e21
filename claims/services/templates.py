"""The wording that adjusters start a message from."""

import re
from typing import Any

from django.db import transaction

from accounts.errors import Invalid
from audit.trail import SYSTEM_CHAIN, Actor, audit_record
from claims.models import MessageTemplate
from mailsec.access import ensure_admin_of
from mailsec.masking import mask_written_text
from mailsec.outbound import MAX_BODY_LENGTH
from mailsec.placeholders import PLACEHOLDERS
from mailsec.validation import clean_text, validate_model


@transaction.atomic
def template_save(*, template: MessageTemplate, actor: Actor) -> MessageTemplate:
    ensure_admin_of(actor, template.mailbox_id)
    stored = MessageTemplate.objects.select_for_update().filter(pk=template.pk).first()
    if stored and stored.mailbox_id != template.mailbox_id:
        raise Invalid("mailbox_fixed", "A template stays with its mailbox. Add another.", field="mailbox")
    template.name = clean_text(template.name, field="name", limit=100)
    template.subject = _wording(template.subject, field="subject", limit=255)
    template.body = _wording(template.body, field="body", limit=MAX_BODY_LENGTH)
    validate_model(template)
    template.save()
    before, after = _state(stored) if stored else None, _state(template)
    if before != after:
        action = "template.changed" if stored else "template.created"
        audit_record(action, chain=template_chain(template), actor=actor, subject=template, before=before, after=after)
    return template


@transaction.atomic
def template_delete(*, template: MessageTemplate, actor: Actor) -> None:
    ensure_admin_of(actor, template.mailbox_id)
    if MessageTemplate.objects.filter(pk=template.pk).delete()[0]:
        chain = template_chain(template)
        audit_record("template.deleted", chain=chain, actor=actor, subject=template, before=_state(template))


def template_chain(template: MessageTemplate) -> str:
    return template.mailbox.chain if template.mailbox else SYSTEM_CHAIN


def _wording(text: str, *, field: str, limit: int) -> str:
    text = mask_written_text(clean_text(text, field=field, limit=limit, multiline=field == "body"))
    for found in re.findall(r"\{+\s*\w[\w .-]*\}+", text):
        if found not in PLACEHOLDERS:
            raise Invalid("bad_placeholder", f"{found} is not filled in. Use {', '.join(PLACEHOLDERS)}.", field=field)
    return text


def _state(template: MessageTemplate) -> dict[str, Any]:
    return {"name": template.name, "subject": template.subject, "body": template.body}
