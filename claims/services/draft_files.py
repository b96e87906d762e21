"""Keeping a draft's files between one showing of its form and the next."""

from datetime import timedelta

from django.utils import timezone

from accounts.models import User
from claims.models import Claim, DraftFile
from mailsec.access import ensure_may_edit
from mailsec.outbound import File

DRAFT_LIFETIME = timedelta(days=2)


def draft_file_keep(*, claim: Claim, file: File, is_preview: bool = False, actor: User) -> DraftFile:
    ensure_may_edit(actor, claim.mailbox_id)
    drafts_purge()
    return DraftFile.objects.create(
        claim=claim,
        author=actor,
        is_preview=is_preview,
        filename=file.filename,
        content_type=file.content_type,
        content=file.content,
    )


def drafts_purge() -> None:
    DraftFile.objects.filter(created_at__lt=timezone.now() - DRAFT_LIFETIME).delete()
