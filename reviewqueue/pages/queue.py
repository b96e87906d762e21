"""The queue's tabs, and what can be done to many items at once. Approving is always one item at a time."""

from collections.abc import Callable
from dataclasses import dataclass

from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from accounts.errors import Forbidden, Refused
from accounts.models import User
from claims.access import mailbox_ids
from mailsec.masking import mask_text
from portal.pages.listing import count_text, cursor_of, page_of
from portal.pages.requests import SignedInRequest
from portal.pages.views import action, page
from portal.search import search_condition
from reviewqueue.access import items_visible
from reviewqueue.models import ITEM_WORDS, ReviewItem
from reviewqueue.pages.forms import AssignForm, QueueFilterForm, RejectForm
from reviewqueue.services.decisions import review_reject
from reviewqueue.services.items import review_assign, review_take_next
from reviewqueue.services.notes import clean_note

PAGE_SIZE = 100
URGENT = Q(urgent=True)


@dataclass(frozen=True, slots=True)
class Tab:
    label: str
    condition: Q
    when_empty: str


def tabs_for(user: User) -> dict[str, Tab]:
    waiting, state = Q(decided_at=None), ReviewItem.State
    return {
        "mine": Tab("Mine", waiting & Q(assignee=user), "Nothing is assigned to you. Take the next item to start."),
        "unassigned": Tab(
            "Unassigned",
            waiting & Q(assignee=None) & (Q(state__in=ReviewItem.PAYABLE) | URGENT),
            "Nothing is waiting for someone to take it.",
        ),
        "second": Tab(
            "Awaiting second approval",
            waiting & Q(state=state.SECOND_APPROVAL),
            "Large payments come here after their first approval.",
        ),
        "open": Tab("All open", waiting, "A reply comes here when it cannot be trusted without a person."),
        "quarantine": Tab(
            "Quarantine",
            waiting & Q(state=state.QUARANTINED),
            "Mail comes here when its token was tampered with. Nobody can pay on it.",
        ),
        "decided": Tab("Decided", ~waiting, "Items stay here for good once someone has decided them."),
    }


def items_listed(items: QuerySet[ReviewItem]) -> QuerySet[ReviewItem]:
    """With what a row shows, and without the long texts that it does not."""
    return items.select_related("reply__verdict", "reply__claim", "reply__payment", "assignee", "decided_by").only(
        *("state", "reason", "urgent", "opened_at", "due_at", "decided_at", "mailbox_id"),
        *(f"reply__verdict__{name}" for name in ("sender", "subject")),
        *(f"reply__payment__{name}" for name in ("amount", "currency")),
        *(f"{person}__{name}" for person in ("assignee", "decided_by") for name in ("name", "username")),
        "reply__claim__reference",
    )


@page
def review_list(request: SignedInRequest) -> HttpResponse:
    tabs, name = tabs_for(request.user), request.GET.get("tab", "open")
    if name not in tabs:
        raise Http404
    mailboxes = dict(request.user.mailboxes.values_list("pk", "address"))
    form = QueueFilterForm(request.GET, mailboxes=mailboxes)
    form.is_valid()
    wanted = {field: value for field, value in form.cleaned_data.items() if value}
    visible = items_visible(request.user)
    items = visible.filter(tabs[name].condition, **{field: value for field, value in wanted.items() if field != "q"})
    if text := wanted.get("q"):
        items = items.filter(search_condition(text, rows=ReviewItem.objects.all(), words=ITEM_WORDS))
    order, first = ("-decided_at", None) if name == "decided" else ("due_at", URGENT)
    context = {
        "tabs": [(key, tab, count_text(visible.filter(tab.condition))) for key, tab in tabs.items()],
        "name": name,
        "tab": tabs[name],
        "form": form,
        "filtered": wanted,
        "mailboxes": mailboxes,
        "page": page_of(
            items, order=order, first=first, after=cursor_of(request), size=PAGE_SIZE, load=items_listed(visible)
        ),
        "assign": AssignForm(mailbox_ids=list(mailboxes), initial={"assignee": request.user.pk}),
        "may_tick": request.user.may_decide and name != "decided",
    }
    return render(request, "review/list.html", context)


@action("review_list")
def review_next(request: SignedInRequest) -> HttpResponse:
    _ensure_decider(request.user)
    if item := review_take_next(actor=request.user):
        return redirect("review_detail", item.pk)
    messages.info(request, "There is nothing unassigned for you to take.")
    return redirect("review_list")


@action("review_list")
def review_bulk_assign(request: SignedInRequest) -> HttpResponse:
    items, form = _ticked(request), AssignForm(request.POST, mailbox_ids=mailbox_ids(request.user))
    if not form.is_valid():
        messages.error(request, "Choose a colleague who works in this mailbox.")
        return _back(request)
    assignee = form.cleaned_data["assignee"]
    done = f"handed to {assignee}" if assignee else "released"
    return _each(request, items, lambda item: review_assign(item=item, assignee=assignee, actor=request.user), done)


@action("review_list")
def review_bulk_reject(request: SignedInRequest) -> HttpResponse:
    """The first post lists what was ticked and asks for the reason; the second rejects."""
    items, form = _ticked(request), RejectForm(request.POST if "sure" in request.POST else None)
    if not items:
        return _back(request)
    if form.is_valid():
        with form.refusals():
            ground, note = form.cleaned_data["ground"], clean_note(form.cleaned_data["note"])
            return _each(
                request, items, lambda item: review_reject(item=item, ground=ground, note=note, actor=request.user)
            )
    return render(request, "review/reject_many.html", {"items": items, "form": form})


def _ensure_decider(user: User) -> None:
    if not user.may_decide:
        raise Forbidden("wrong_role", "Auditors can read everything and change nothing.")


def _ticked(request: SignedInRequest) -> list[ReviewItem]:
    _ensure_decider(request.user)
    ids = [value for value in request.POST.getlist("item") if value.isdecimal() and len(value) < 19]
    rows = items_visible(request.user).select_related("reply__verdict", "reply__payment")
    items = list(rows.filter(pk__in=ids).order_by("-urgent", "due_at", "pk"))
    if not items:
        messages.error(request, "Tick at least one item first.")
    return items


def _each(
    request: SignedInRequest, items: list[ReviewItem], change: Callable[[ReviewItem], object], done: str = "rejected"
) -> HttpResponse:
    """Each item has its own transaction, so one that a colleague has just decided does not stop the rest."""
    changed = 0
    for item in items:
        try:
            change(item)
        except Refused as refusal:
            messages.error(request, f"“{mask_text(item.reply.verdict.subject)[:80]}” was skipped. {refusal.message}")
        else:
            changed += 1
    if changed:
        messages.success(request, f"{changed} item{'' if changed == 1 else 's'} {done}.")
    return _back(request)


def _back(request: SignedInRequest) -> HttpResponse:
    """The forms post with the list's own query string."""
    return redirect(reverse("review_list", query=request.GET))
