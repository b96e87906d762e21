"""Showing mail and handing over its files. What came from outside is never rendered as part of a portal page."""

import re
from io import BytesIO
from typing import Any

from django.db.models import Prefetch, QuerySet
from django.http import FileResponse, Http404, HttpResponse
from django.shortcuts import get_object_or_404, render

from claims.access import messages_visible, replies_visible
from claims.models import ClaimMessage, Reply
from claims.pages.letters import our_letter, their_letter
from claims.services.downloads import attachment_is_mail, download_record
from mailsec.intake import mail_bytes
from mailsec.letterheads import embed_logo
from mailsec.masking import mask_text
from mailsec.models import OutboundAttachment
from mailsec.reading import mail_parse
from mailsec.verdicts import Result
from portal.pages.frames import framed
from portal.pages.requests import SignedInRequest
from portal.pages.views import page

_DECISIVE_CHECKS = (
    *("token", "message", "sender", "on_behalf", "authentication"),
    *("page_link", "page_code", "page_record"),
)


@page
def reply_detail(request: SignedInRequest, pk: int) -> HttpResponse:
    reply = _reply(request, pk)
    return render(request, "claims/reply.html", evidence_of(reply))


@page
def reply_frame(request: SignedInRequest, pk: int) -> HttpResponse:
    return framed(their_letter(mail_parse(mail_bytes(_reply(request, pk).mail))))


@page
def reply_raw(request: SignedInRequest, pk: int) -> FileResponse:
    reply = _reply(request, pk)
    download_record(reply=reply, actor=request.user)
    return _download(mail_bytes(reply.mail), f"reply-{reply.pk}.eml")


@page
def reply_attachment(request: SignedInRequest, pk: int, number: int) -> FileResponse:
    reply = _reply(request, pk)
    files = mail_parse(mail_bytes(reply.mail)).attachments
    if not 1 <= number <= len(files):
        raise Http404
    file = files[number - 1]
    name = mask_text(file.filename) or f"attachment-{number}"
    if attachment_is_mail(file):
        download_record(reply=reply, attachment=name, actor=request.user)
    return _download(file.content, name)


@page
def message_detail(request: SignedInRequest, message_id: int) -> HttpResponse:
    link = _sent(request, message_id)
    copies = link.copies.select_related("message").order_by("pk")
    return render(request, "claims/message.html", {"sent": link, "claim": link.claim, "copies": copies})


@page
def message_frame(request: SignedInRequest, message_id: int) -> HttpResponse:
    message = _sent(request, message_id).message
    return framed(our_letter(embed_logo(message.html, message.logo)))


@page
def message_attachment(request: SignedInRequest, message_id: int, file_id: int) -> FileResponse:
    file = get_object_or_404(_sent(request, message_id).message.attachments, pk=file_id)
    return _download(bytes(file.content), file.filename)


def evidence_of(reply: Reply) -> dict[str, Any]:
    """What portal/evidence.html needs."""
    checks = reply.verdict.checks
    ours = reply.verdict.message_id or (reply.payment.message_id if reply.payment else None)
    return {
        "reply": reply,
        "sent": messages_shown(ClaimMessage.objects.filter(pk=ours)).first(),
        "checks": [check for check in checks if check["code"] in _DECISIVE_CHECKS],
        "wrong_sender": next((c for c in checks if (c["code"], c["result"]) == ("sender", Result.FAIL)), None),
        "other_checks": [check for check in checks if check["code"] not in _DECISIVE_CHECKS],
        # The page leaves out a finding's evidence when one of the checks already shows it.
        "in_checks": "\n".join(check["observed"] for check in checks),
    }


def messages_shown(links: QuerySet[ClaimMessage]) -> QuerySet[ClaimMessage]:
    """With their offers, and with `message.files`: the attachments, without their bytes."""
    files = OutboundAttachment.objects.defer("content").order_by("pk")
    links = links.select_related("message", "payment", "automatic")
    return links.prefetch_related(Prefetch("message__attachments", files, "files"), "payment__disputes")


def _reply(request: SignedInRequest, pk: int) -> Reply:
    return get_object_or_404(replies_visible(request.user).select_related("verdict", "mail", "claim", "payment"), pk=pk)


def _sent(request: SignedInRequest, message_id: int) -> ClaimMessage:
    return get_object_or_404(messages_shown(messages_visible(request.user)), pk=message_id)


def _download(content: bytes, name: str) -> FileResponse:
    """The sender chose the name and the type, so the browser is told to save it and not to look inside."""
    safe = re.sub(r"[^-\w.]", "", name[-150:].replace(" ", "_")).lstrip(".") or "attachment"
    headers = {"Content-Security-Policy": "default-src 'none'; sandbox"}
    return FileResponse(
        BytesIO(content), as_attachment=True, filename=safe, content_type="application/octet-stream", headers=headers
    )
