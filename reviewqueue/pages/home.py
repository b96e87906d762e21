"""Home: what needs this person today."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import render

from claims.access import mailbox_ids
from claims.pages import attention
from portal.pages.listing import count_text
from portal.pages.requests import SignedInRequest
from portal.pages.views import page
from reviewqueue.access import items_visible
from reviewqueue.pages.queue import items_listed, tabs_for


@page
def home(request: SignedInRequest) -> HttpResponse:
    user, mailboxes = request.user, mailbox_ids(request.user)
    items, tabs = items_visible(user), tabs_for(user)
    names = ("mine" if user.may_decide else "open", "unassigned", "second", "quarantine")
    listed = items_listed(items).order_by("due_at", "pk")
    ordinary = listed.filter(urgent=False)
    mine = list(ordinary.filter(tabs["mine"].condition)[: attention.SHOWN])
    context: dict[str, Any] = {
        "has_mailbox": bool(mailboxes),
        "shown": attention.SHOWN,
        "tabs": [(name, tabs[name], count_text(items.filter(tabs[name].condition))) for name in names],
        # Everybody sees these, whoever has them: a transfer can be stopped only for a short while.
        "urgent": list(listed.filter(urgent=True, decided_at=None)[: attention.SHOWN]),
        "waiting": list(attention.payments_waiting(mailboxes)[: attention.SHOWN + 1]),
        "stuck": attention.payments_stuck(mailboxes),
        "mine": bool(mine),
        "items": mine,
    }
    if user.may_edit_claims:
        context["unread"] = attention.replies_unread(user, mailboxes)
        context["not_arrived"] = attention.mail_not_arrived(user, mailboxes)
        context["expiring"] = attention.offers_expiring(user, mailboxes)
    elif not mine:
        context["items"] = ordinary.filter(tabs["unassigned"].condition)[: attention.SHOWN]
    return render(request, "portal/home.html", context)
