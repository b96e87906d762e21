"""The list of claims, a claim's page, and the changes made from it."""

from typing import Any

from django.contrib import messages
from django.db import transaction
from django.db.models import Exists, OuterRef, Prefetch, Q
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from accounts.errors import Forbidden
from claims.access import claims_visible, ensure_may_decide
from claims.events.selectors import with_progress
from claims.models import Claim, Dispute, Party, Payment, Reply
from claims.models.claims import CLAIM_WORDS, PARTY_WORDS
from claims.pages.attention import progress_sentence
from claims.pages.forms import ClaimFilterForm, ClaimForm, HoldForm, NewClaimForm, NoteForm, UploadForm
from claims.pages.timeline import timeline_of
from claims.pages.warnings import outlooks_of
from claims.services import claims as services
from claims.services.replies import replies_mark_read
from claims.services.uploads import mail_upload
from mailsec.access import ensure_may_edit
from mailsec.reading.limits import MAIL_BYTES
from portal.pages.forms import PageForm
from portal.pages.listing import cursor_of, page_of
from portal.pages.requests import SignedInRequest
from portal.pages.views import action, page, refusal_shown
from portal.search import search_condition

PAGE_SIZE = 50


@page
def claim_list(request: SignedInRequest) -> HttpResponse:
    mailboxes = dict(request.user.mailboxes.values_list("pk", "address"))
    form = ClaimFilterForm(request.GET, mailboxes=mailboxes)
    form.is_valid()
    wanted = {name: value for name, value in form.cleaned_data.items() if value}
    claims = claims_visible(request.user).filter(
        **{name: wanted[name] for name in ("state", "mailbox") if name in wanted}
    )
    if who := wanted.get("assignee"):
        claims = claims.filter(assignee={"me": request.user.pk, "nobody": None}.get(who, who))
    conditions = [Q()]
    if text := wanted.get("q"):
        conditions = [
            search_condition(text, rows=Claim.objects.all(), words=CLAIM_WORDS),
            search_condition(text, rows=Party.objects.all(), words=PARTY_WORDS, key="claim"),
        ]
    load = (
        Claim.objects.filter(mailbox__in=mailboxes)
        .select_related("assignee")
        .prefetch_related("parties", "payments__disputes")
        .annotate(has_waiting=Exists(Reply.objects.filter(claim=OuterRef("pk"), waiting=True)[:1]))
    )
    found = page_of(claims, order="-pk", after=cursor_of(request), size=PAGE_SIZE, any_of=conditions, load=load)
    for claim in found.rows:
        claim.people = sorted((party for party in claim.parties.all() if not party.removed_at), key=lambda p: p.pk)
        claim.latest = max(claim.payments.all(), key=lambda payment: payment.created_at, default=None)
    return render(
        request, "claims/list.html", {"form": form, "page": found, "filtered": wanted, "mailboxes": mailboxes}
    )


@page
def claim_new(request: SignedInRequest) -> HttpResponse:
    if not request.user.may_edit_claims or not request.user.mailboxes.exists():
        raise Forbidden("wrong_role", "Only adjusters and admins who have been granted a mailbox can create claims.")
    form = NewClaimForm(request.POST if request.method == "POST" else None, user=request.user)
    if form.is_valid():
        with form.refusals():
            details = {name: form.cleaned_data[name] for name in ("mailbox", "reference", "title", "assignee")}
            claim = services.claim_create(**details, parties=[form.details()], actor=request.user)
            return claim_done(request, claim, f"Claim {claim} created.")
    return render(request, "claims/new.html", {"form": form})


@page
def claim_detail(request: SignedInRequest, pk: int) -> HttpResponse:
    claim = claim_of(request, pk)
    response = claim_shown(request, claim)
    replies_mark_read(claim=claim, actor=request.user)
    return response


@page
def claim_edit(request: SignedInRequest, pk: int) -> HttpResponse:
    claim = claim_to_edit(request, pk)
    initial = {"title": claim.title, "assignee": claim.assignee_id}
    form = ClaimForm(
        request.POST if request.method == "POST" else None, mailbox_ids=[claim.mailbox_id], initial=initial
    )
    if form.is_valid():
        with form.refusals():
            with transaction.atomic():
                services.claim_update(claim=claim, title=form.cleaned_data["title"], actor=request.user)
                services.claim_assign(claim=claim, assignee=form.cleaned_data["assignee"], actor=request.user)
            return claim_done(request, claim, "Changes saved.")
    return render(request, "claims/edit.html", {"claim": claim, "form": form})


@action("claim_detail")
def claim_hold(request: SignedInRequest, pk: int) -> HttpResponse:
    claim, form = claim_of(request, pk), HoldForm(request.POST)
    ensure_may_decide(request.user, claim.mailbox_id)
    if form.is_valid():
        with form.refusals():
            services.claim_hold(claim=claim, reason=form.cleaned_data["reason"], actor=request.user)
            return redirect("claim_detail", pk)
    return claim_shown(request, claim, hold=form)


@action("claim_detail")
def claim_reopen(request: SignedInRequest, pk: int) -> HttpResponse:
    claim = claim_to_edit(request, pk)
    with refusal_shown(request):
        services.claim_reopen(claim=claim, actor=request.user)
        messages.success(request, f"Claim {claim} is open again. Replies that were held are still in the queue.")
    return redirect("claim_detail", pk)


@action("claim_detail")
def claim_close(request: SignedInRequest, pk: int) -> HttpResponse:
    claim = claim_to_edit(request, pk)
    with refusal_shown(request):
        services.claim_close(claim=claim, actor=request.user)
    return redirect("claim_detail", pk)


@action("claim_detail")
def claim_note(request: SignedInRequest, pk: int) -> HttpResponse:
    claim, form = claim_of(request, pk), NoteForm(request.POST)
    ensure_may_decide(request.user, claim.mailbox_id)
    if form.is_valid():
        with form.refusals():
            services.note_add(claim=claim, text=form.cleaned_data["text"], actor=request.user)
            return claim_done(request, claim, "Note added.")
    return claim_shown(request, claim, note=form)


@action("claim_detail")
def claim_upload(request: SignedInRequest, pk: int) -> HttpResponse:
    claim, form = claim_of(request, pk), UploadForm(request.POST, request.FILES)
    ensure_may_decide(request.user, claim.mailbox_id)
    if form.is_valid():
        with form.refusals():
            # One byte more than is allowed lets the service refuse a huge file without it all being in memory.
            reply = mail_upload(
                claim=claim, data=form.cleaned_data["file"].read(MAIL_BYTES.most + 1), actor=request.user
            )
            messages.success(request, "The mail is on record.")
            return redirect("reply_detail", reply.pk)
    return claim_shown(request, claim, upload=form)


def claim_of(request: SignedInRequest, pk: int) -> Claim:
    return get_object_or_404(claims_visible(request.user).select_related("mailbox", "assignee"), pk=pk)


def claim_to_edit(request: SignedInRequest, pk: int) -> Claim:
    claim = claim_of(request, pk)
    ensure_may_edit(request.user, claim.mailbox_id)
    return claim


def claim_done(request: SignedInRequest, claim: Claim, news: str) -> HttpResponse:
    messages.success(request, news)
    return redirect("claim_detail", claim.pk)


def claim_shown(request: SignedInRequest, claim: Claim, **failed: PageForm) -> HttpResponse:
    """The claim's page. `failed` is the form to show again, with what was typed."""
    disputes = Prefetch("disputes", Dispute.objects.select_related("reply__review").order_by("pk"))
    rows = claim.payments.select_related("release", "party", "requested_by").prefetch_related(disputes)
    payments = with_progress(rows, event="release__event", mailbox="claim__mailbox").order_by("-created_at")
    outlooks = outlooks_of(payments)
    context: dict[str, Any] = {
        "claim": claim,
        "parties": claim.parties.filter(removed_at=None).order_by("pk"),
        "payments": [
            (
                payment,
                progress_sentence(payment) if payment.state == Payment.State.RELEASED else "",
                outlooks.get(payment.pk),
            )
            for payment in payments
        ],
        "waiting": claim.replies.filter(waiting=True).select_related("review").order_by("-urgent", "pk")[:5],
        "page": timeline_of(claim, after=cursor_of(request)),
        "note": NoteForm(),
        "hold": HoldForm(),
        "upload": UploadForm(),
        "failed": next(iter(failed.values()), None),
    }
    return render(request, "claims/detail.html", context | failed)
