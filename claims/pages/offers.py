"""Seeing to what was sent: withdrawing an offer, resending a message, dismissing a warning."""

from uuid import UUID

from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from claims.models import Claim, ClaimMessage, Dismissal
from claims.pages.claims import claim_done, claim_to_edit
from claims.pages.forms import WithdrawForm
from claims.services import dismissals
from claims.services.payments import payment_withdraw
from claims.services.replies import replies_mark_read
from mailsec import resending
from portal.pages.requests import SignedInRequest
from portal.pages.views import action, page, refusal_shown


@page
def offer_withdraw(request: SignedInRequest, pk: int, payment_id: UUID) -> HttpResponse:
    claim = claim_to_edit(request, pk)
    payment = get_object_or_404(claim.payments, pk=payment_id)
    form = WithdrawForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with form.refusals():
            payment_withdraw(payment=payment, reason=form.cleaned_data["reason"], actor=request.user)
            return claim_done(
                request, claim, f"The offer of {payment.money} is withdrawn. No reply can release it now."
            )
    return render(request, "claims/withdraw.html", {"claim": claim, "payment": payment, "form": form})


@action("claim_detail")
def message_retry(request: SignedInRequest, pk: int, message_id: int) -> HttpResponse:
    link = _link(claim_to_edit(request, pk), message_id)
    with refusal_shown(request), transaction.atomic():
        resending.message_retry(message=link.message, actor=request.user)
        dismissals.warning_restore(link=link, topic=Dismissal.Topic.MAIL, actor=request.user)
        messages.success(request, f"Trying again to send to {link.party}.")
    return redirect("claim_detail", pk)


@action("claim_detail")
def message_resolve(request: SignedInRequest, pk: int, message_id: int) -> HttpResponse:
    link = _link(claim_to_edit(request, pk), message_id)
    if request.POST.get("sent") in ("yes", "no"):
        with refusal_shown(request), transaction.atomic():
            resending.message_resolve(message=link.message, sent=request.POST["sent"] == "yes", actor=request.user)
            dismissals.warning_restore(link=link, topic=Dismissal.Topic.MAIL, actor=request.user)
            messages.success(request, "Recorded.")
    return redirect("claim_detail", pk)


@action("claim_detail")
def warning_dismiss(request: SignedInRequest, pk: int, message_id: int, topic: str) -> HttpResponse:
    link = _link(claim_to_edit(request, pk), message_id)
    if topic not in Dismissal.Topic.values:
        raise Http404
    dismissals.warning_dismiss(link=link, topic=Dismissal.Topic(topic), actor=request.user)
    messages.success(request, f"Dismissed. It still shows on claim {link.claim}.")
    return redirect("home")


@action("claim_detail")
def replies_read(request: SignedInRequest, pk: int) -> HttpResponse:
    replies_mark_read(claim=claim_to_edit(request, pk), actor=request.user)
    return redirect("home")


def _link(claim: Claim, message_id: int) -> ClaimMessage:
    return get_object_or_404(claim.messages.select_related("message"), pk=message_id)
