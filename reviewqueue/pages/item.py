"""An item's page, and each thing that can be done from it."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from accounts.errors import Invalid
from claims.access import claims_visible, ensure_may_decide
from claims.models import Payment
from claims.pages.mail import evidence_of
from portal.pages.forms import PageForm
from portal.pages.listing import page_of
from portal.pages.requests import SignedInRequest
from portal.pages.views import action, page, refusal_shown
from reviewqueue.access import items_visible
from reviewqueue.models import ReviewItem
from reviewqueue.pages import forms, surroundings
from reviewqueue.pages.briefing import briefing_for
from reviewqueue.pages.queue import URGENT
from reviewqueue.services import approval, challenges, decisions, items


@page
def review_detail(request: SignedInRequest, pk: int) -> HttpResponse:
    return _shown(request, pk)


@action("review_detail")
def review_approve(request: SignedInRequest, pk: int) -> HttpResponse:
    item, form = _to_decide(request, pk), forms.ApproveForm(request.POST)
    if form.is_valid():
        with form.refusals():
            item = approval.review_approve(item=item, **form.cleaned_data, actor=request.user)
            if item.state == ReviewItem.State.SECOND_APPROVAL:
                return _next(request, item, f"First approval given for {item.reply.payment}. Nothing is paid yet.")
            return _next(request, item, f"Released {item.reply.payment} on claim {item.reply.claim}.")
    return _shown(request, pk, approve=form)


@action("review_detail")
def review_accept(request: SignedInRequest, pk: int) -> HttpResponse:
    news = "Accepted as correspondence. Nothing was paid."
    return _decide(request, pk, decisions.review_accept, news, accept=forms.AcceptForm(request.POST))


@action("review_detail")
def review_decline(request: SignedInRequest, pk: int) -> HttpResponse:
    news = "Recorded as a decline. The offer is closed."
    return _decide(request, pk, decisions.review_decline, news, decline=forms.DeclineForm(request.POST))


@action("review_detail")
def review_reject(request: SignedInRequest, pk: int) -> HttpResponse:
    news = "Rejected. Nothing can be paid on that reply."
    return _decide(request, pk, decisions.review_reject, news, reject=forms.RejectForm(request.POST))


@action("review_detail")
def review_attach(request: SignedInRequest, pk: int) -> HttpResponse:
    item = _to_decide(request, pk)
    form = forms.AttachForm(request.POST, item=item)
    if form.is_valid():
        with form.refusals():
            reference, payment = form.cleaned_data["claim"], form.cleaned_data["payment"]
            claim = claims_visible(request.user).filter(mailbox=item.mailbox_id, reference__iexact=reference).first()
            if claim is None:
                raise Invalid("no_claim", f"{item.mailbox} has no claim {reference}.", field="claim")
            decisions.review_attach(item=item, claim=claim, payment=payment, actor=request.user)
            offers = not payment and claim.payments.filter(state=Payment.State.OPEN).exists()
            more = " It has an open offer: if this reply answers it, attach it to the offer too." if offers else ""
            messages.success(request, f"Attached to claim {claim}.{more}")
            return redirect("review_detail", pk)
    return _shown(request, pk, attach=form)


@action("review_detail")
def review_call_back(request: SignedInRequest, pk: int) -> HttpResponse:
    item, form = _to_decide(request, pk), forms.CallBackForm(request.POST)
    if form.is_valid():
        with form.refusals():
            call = decisions.call_back_record(item=item, **form.cleaned_data, actor=request.user)
            if call.answered:
                messages.success(request, "Call-back recorded." + ("" if call.confirmed else " The claim is on hold."))
            else:
                messages.info(request, "Recorded that nobody answered. That confirms nothing, so try again later.")
            return redirect("review_detail", pk)
    return _shown(request, pk, call_back=form)


@action("review_detail")
def review_challenge(request: SignedInRequest, pk: int) -> HttpResponse:
    item = _to_decide(request, pk)
    with refusal_shown(request):
        address = challenges.review_challenge(item=item, actor=request.user).message.message.recipient
        messages.success(request, f"A challenge is on its way to {address}. A proven answer will settle this item.")
    return redirect("review_detail", pk)


@action("review_detail")
def review_take(request: SignedInRequest, pk: int) -> HttpResponse:
    item = _to_decide(request, pk)
    with refusal_shown(request):
        items.review_take(item=item, actor=request.user)
    return redirect("review_detail", pk)


@action("review_detail")
def review_assign(request: SignedInRequest, pk: int) -> HttpResponse:
    item = _to_decide(request, pk)
    form = forms.AssignForm(request.POST, mailbox_ids=[item.mailbox_id])
    if form.is_valid():
        with form.refusals():
            assignee = items.review_assign(item=item, **form.cleaned_data, actor=request.user).assignee
            messages.success(request, f"Handed to {assignee}." if assignee else "Released: anyone can take it.")
            return redirect("review_detail", pk)
    return _shown(request, pk, assign=form)


def _item(request: SignedInRequest, pk: int) -> ReviewItem:
    rows = items_visible(request.user).select_related("mailbox", "reply__verdict", "reply__mail", "reply__payment")
    return get_object_or_404(rows, pk=pk)


def _to_decide(request: SignedInRequest, pk: int) -> ReviewItem:
    item = _item(request, pk)
    ensure_may_decide(request.user, item.mailbox_id)
    return item


def _decide(
    request: SignedInRequest, pk: int, service: Callable[..., ReviewItem], news: str, **named: PageForm
) -> HttpResponse:
    item, (form,) = _to_decide(request, pk), named.values()
    if form.is_valid():
        with form.refusals():
            service(item=item, **form.cleaned_data, actor=request.user)
            return _next(request, item, news)
    return _shown(request, pk, **named)


def _following(request: SignedInRequest, item: ReviewItem) -> int | None:
    """An urgent item, or else the next of the same kind. The user's own come before those that nobody has."""
    states = [ReviewItem.State.QUARANTINED] if item.state == ReviewItem.State.QUARANTINED else ReviewItem.PAYABLE
    others = items_visible(request.user).filter(decided_at=None).exclude(pk=item.pk)
    ids = others.exclude(first_approver=request.user).order_by("due_at", "pk").values_list("pk", flat=True)
    for kind in (URGENT, Q(state__in=states)):
        for assignee in (request.user, None):
            if following := ids.filter(kind, assignee=assignee).first():
                return following
    return None


def _next(request: SignedInRequest, item: ReviewItem, news: str) -> HttpResponse:
    following = _following(request, item)
    messages.success(request, f"{news} Here is the next item." if following else news)
    return redirect("review_detail", following) if following else redirect("review_list")


def _shown(request: SignedInRequest, pk: int, **failed: PageForm) -> HttpResponse:
    """The item as it is now. `failed` is the form to show again, with what was typed."""
    item = _item(request, pk)
    # Computed before the page's data is read. If the item changes in between, approving is refused instead of paying on
    # something that the reviewer never saw.
    confirmation = approval.confirmation_for(item)
    visible = items_visible(request.user).only("pk")
    ahead = page_of(visible.filter(decided_at=None), order="due_at", first=URGENT, after=pk, size=1, load=visible)
    context: dict[str, Any] = {
        "item": item,
        "briefing": briefing_for(item, request.user),
        "confirmation": confirmation,
        "shown": surroundings.SHOWN,
        "following": ahead.rows[0].pk if ahead.rows else None,
        "approve": forms.ApproveForm(),
        "accept": forms.AcceptForm(),
        "decline": forms.DeclineForm(),
        "reject": forms.RejectForm(),
        "call_back": forms.CallBackForm(),
        "attach": forms.AttachForm(item=item),
        "assign": forms.AssignForm(mailbox_ids=[item.mailbox_id], initial={"assignee": item.assignee_id}),
        "failed": next(iter(failed.values()), None),
    }
    return render(request, "review/detail.html", context | evidence_of(item.reply) | failed)
