"""Changes that wait for a second admin, and what the forms that can make one share."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html
from django.utils.text import capfirst

from accounts.models import User
from claims.health import count_and_sum, payments_waiting
from claims.services.proposals import proposal_confirm, proposal_drop
from mailsec.models import Proposal
from mailsec.policy import PAUSED, label_of
from portal.admin.base import BaseAdmin, Button, EditableAdmin, page_of, user_of
from portal.admin.display import badge, link, moment, table, typed
from portal.admin.records import MailboxFilter


class SeenForm(forms.ModelForm):
    """Remembers the revision that it showed, so that a form left open cannot undo a later change."""

    seen = forms.IntegerField(widget=forms.HiddenInput, required=False)


class ProposingAdmin(EditableAdmin):
    """`store` hands what the service returned to `stored`. If that is a proposal, the admin is led to it."""

    def stored(self, request: HttpRequest, proposal: Proposal | None) -> None:
        request.proposal = proposal  # type: ignore[attr-defined]

    def response_add(self, request: HttpRequest, obj: Any, post_url_continue: str | None = None) -> HttpResponse:
        proposal = getattr(request, "proposal", None)
        return show_proposal(request, proposal) if proposal else super().response_add(request, obj, post_url_continue)

    def response_change(self, request: HttpRequest, obj: Any) -> HttpResponse:
        proposal = getattr(request, "proposal", None)
        if proposal is None:
            return super().response_change(request, obj)
        return show_proposal(request, proposal, "Any other change that you made is in force.")


def show_proposal(request: HttpRequest, proposal: Proposal, more: str = "") -> HttpResponse:
    messages.warning(request, f"This takes effect when another admin confirms it. {more}".strip())
    return redirect(page_of(proposal))


def _is_own(user: User, proposal: Proposal) -> bool:
    return proposal.state == Proposal.State.WAITING and proposal.proposed_by_id == user.pk


def _is_anothers(user: User, proposal: Proposal) -> bool:
    return proposal.state == Proposal.State.WAITING and proposal.proposed_by_id != user.pk


@admin.register(Proposal)
class ProposalAdmin(BaseAdmin):
    mailbox_path = "mailbox"
    intro = "What one admin loosens takes effect when another confirms it. A later change puts it out of date."
    list_display = ("change", "mailbox", "standing", "author", "proposed")
    list_filter = (MailboxFilter, "state")
    list_select_related = ("mailbox", "proposed_by")
    ordering = ("-pk",)
    fields = ("in_mailbox", "author", "proposed", "standing", "details", "closed")
    buttons = (
        Button("confirm", "Confirm the change", _is_anothers),
        Button("refuse", "Refuse", _is_anothers),
        Button("withdraw", "Withdraw", _is_own),
    )

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return [name for name in self.fields if name != "closed" or (obj and obj.closed_at)]

    def title_of(self, row: Proposal) -> str:
        return capfirst(row.summary)

    def chain_of(self, row: Proposal) -> str:
        return row.mailbox.chain

    def confirm(self, request: HttpRequest, proposal: Proposal) -> HttpResponse:
        if request.method == "POST":
            proposal_confirm(proposal=proposal, actor=user_of(request))
            return self.done(request, proposal, "Confirmed. The change is in force.")
        if proposal.proposed_by == request.user:
            raise PermissionDenied
        if proposal.state != Proposal.State.WAITING:
            return redirect(page_of(proposal))
        facts = [("Mailbox", str(proposal.mailbox)), ("Proposed", self.proposed(proposal))]
        if PAUSED in proposal.after:
            facts.append(("Waiting to be released", count_and_sum(payments_waiting(proposal.mailbox))))
        about = f"{proposal.proposed_by} proposes to {proposal.summary}. Check with them that it is meant."
        details = self.details(proposal)
        return self.ask(request, proposal, "Confirm the change?", about, facts=facts, details=details, verb="Confirm")

    def refuse(self, request: HttpRequest, proposal: Proposal) -> HttpResponse:
        return self._drop(request, proposal, "Refuse")

    def withdraw(self, request: HttpRequest, proposal: Proposal) -> HttpResponse:
        return self._drop(request, proposal, "Withdraw")

    def _drop(self, request: HttpRequest, proposal: Proposal, verb: str) -> HttpResponse:
        if request.method != "POST":
            about = f"{proposal.proposed_by} proposes to {proposal.summary}. Without it, things stay as they are."
            return self.ask(request, proposal, f"{verb} the change?", about, details=self.details(proposal), verb=verb)
        proposal_drop(proposal=proposal, actor=user_of(request))
        return self.done(request, proposal, f"The change is {proposal.state}.")

    def change(self, proposal: Proposal) -> str:
        return capfirst(proposal.summary)

    @admin.display(description="mailbox")
    def in_mailbox(self, proposal: Proposal) -> str:
        return link(proposal.mailbox)

    @admin.display(description="state")
    def standing(self, proposal: Proposal) -> str:
        return badge(proposal.state, "good" if proposal.state == Proposal.State.CONFIRMED else "")

    @admin.display(description="proposed by")
    def author(self, proposal: Proposal) -> str:
        return str(proposal.proposed_by)

    def proposed(self, proposal: Proposal) -> str:
        return moment(proposal.created_at)

    def closed(self, proposal: Proposal) -> str:
        return format_html("{}, by {}", moment(proposal.closed_at), proposal.closed_by)

    def details(self, proposal: Proposal) -> str:
        def shown(values: dict[str, str], name: str) -> str:
            return typed({"true": "yes", "false": "no", "": "none"}.get(values.get(name, ""), values.get(name, "")))

        def label(name: str) -> str:
            words, unit = label_of(name) if proposal.target == Proposal.POLICY else name, name.rpartition("_")[2]
            return capfirst(f"{words} ({unit})" if unit in ("seconds", "days") and unit not in words else words)

        names = sorted({*proposal.before, *proposal.after})
        rows = ((label(name), shown(proposal.before, name), shown(proposal.after, name)) for name in names)
        return table(("Setting", "From", "To"), rows)
