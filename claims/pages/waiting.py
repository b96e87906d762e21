"""Payments in their waiting period: the list of them, and the Stop button."""

from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from accounts.errors import Conflict, Invalid
from claims.access import mailbox_ids
from claims.gate.reasons import GateReason
from claims.gate.rules import Standing
from claims.models import Payment
from claims.pages.attention import payments_waiting
from claims.pages.claims import claim_of
from claims.services import stops
from portal.pages.listing import Page, cursor_of
from portal.pages.requests import SignedInRequest
from portal.pages.views import action, page

PAGE_SIZE = 50


@page
def waiting_list(request: SignedInRequest) -> HttpResponse:
    # In the order of their approvals, whose ids mark a place even after that payment has left the list.
    later = payments_waiting(mailbox_ids(request.user)).filter(approval__gt=cursor_of(request) or 0)
    rows = list(later.order_by("approval")[: PAGE_SIZE + 1])
    after = rows[PAGE_SIZE - 1].approval_id if len(rows) > PAGE_SIZE else None
    return render(request, "claims/waiting_list.html", {"page": Page(rows[:PAGE_SIZE], after)})


@action("claim_detail")
def payment_stop(request: SignedInRequest, pk: int, payment_id: UUID) -> HttpResponse:
    payment = get_object_or_404(claim_of(request, pk).payments, pk=payment_id)
    try:
        stops.payment_stop(payment=payment, reason=request.POST.get("reason", ""), actor=request.user)
    except Invalid as refusal:
        messages.error(request, f"The payment was not stopped. {refusal.message}")
        return redirect("claim_detail", pk)
    except Conflict as refusal:
        if payment.standing == Standing.RELEASED:
            late = f"Too late: {payment} had already been released. Ask the payment team to stop the transfer now."
            messages.error(request, late)
            return redirect("claim_detail", pk)
        stopped = f"{payment} had already been stopped. Nothing was paid."
        messages.info(request, stopped if _stopped_item(payment) else refusal.message)
    else:
        messages.success(request, f"Stopped {payment}. Nothing was paid, and the party's yes now waits for a person.")
    item_id = _stopped_item(payment)
    return redirect("review_detail", item_id) if item_id else redirect("claim_detail", pk)


def _stopped_item(payment: Payment) -> int | None:
    stopped = payment.replies.filter(waiting=True, findings__contains=[{"code": GateReason.RELEASE_STOPPED.code}])
    return stopped.order_by("-pk").values_list("review", flat=True).first()
