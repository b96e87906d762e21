"""Decisions and call-backs, to read. They are made in the queue, under its rules."""

from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest
from django.urls import reverse

from claims.admin.finding import ClaimRecordAdmin
from claims.admin.mail import reply_matches
from portal.admin.display import badge, link, moment, nowrap, typed
from portal.admin.records import MailboxFilter
from reviewqueue.models import CallBack, Decision


class ItemRecordAdmin(ClaimRecordAdmin):
    mailbox_path = "item__mailbox"
    list_select_related = ("actor", "item__reply__claim", "item__reply__payment")
    ordering = ("-pk",)

    def identified(self, request: HttpRequest, term: str) -> Iterable[Q]:
        return reply_matches(request, term, "item__reply")

    def chain_of(self, row: Any) -> str:
        return str(row.item.reply.chain)

    def links(self, request: HttpRequest, row: Any) -> Iterable[tuple[str, str]]:
        yield "Open in the portal", reverse("review_detail", args=[row.item_id])

    def when(self, row: Any) -> str:
        return moment(row.created_at)

    def by(self, row: Any) -> str:
        return str(row.actor or "The party's answer to a challenge")

    def claim(self, row: Any) -> str:
        return nowrap(row.item.reply.claim or "-")

    @admin.display(description="note")
    def remark(self, row: Any) -> str:
        return typed(row.note)


@admin.register(Decision)
class DecisionAdmin(ItemRecordAdmin):
    intro = "What people decided in the queue. A decision is never edited."
    list_display = ("id", "when", "decided", "by", "claim", "offer", "ground")
    list_filter = (MailboxFilter, "action")
    search_fields = ("note", "actor__username", "actor__name")
    fields = ("decided", "when", "by", "claim", "offer", "ground", "remark")

    def decided(self, decision: Decision) -> str:
        return badge(decision.action)

    def offer(self, decision: Decision) -> str:
        return link(decision.item.reply.payment)


@admin.register(CallBack)
class CallBackAdmin(ItemRecordAdmin):
    intro = "Calls to a party's number on file, made before a doubtful reply was paid."
    list_display = ("id", "when", "by", "claim", "phone", "spoke_to", "confirmed")
    list_filter = (MailboxFilter, "confirmed")
    search_fields = ("note", "spoke_to", "phone", "actor__username", "actor__name")
    fields = ("when", "by", "claim", "payment", "phone", "spoke_to", "confirmed", "remark")
