"""The admin's front page and its health panel."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import reverse

from accounts.models import User
from audit.models import AuditEntry
from audit.prose import entry_sentence
from claims.admin.mailboxes import checks_table, waiting_page
from claims.admin.trail import settings_chains
from claims.events.selectors import releases_stuck
from claims.health import recommendations, release_check
from claims.services.reissues import offers_stranded
from mailsec.health import installation_checks, mailbox_checks
from mailsec.models import SigningKey
from mailsec.proposals import proposals_waiting
from people.second_admin import may_confirm
from portal.admin.base import mailbox_ids_of, page_of, user_of
from portal.admin.display import moment, plural


def overview(request: HttpRequest) -> dict[str, Any]:
    """What needs doing, and the latest changes of policy, keys and users, so that none goes by unseen."""
    user = user_of(request)
    entries = AuditEntry.objects.filter(chain__in=settings_chains(mailbox_ids_of(request)))
    # Ordered by time and not by id, whose index would lead PostgreSQL through the whole trail.
    latest = entries.exclude(action__startswith="user.sign").order_by("-at")[:8]
    return {
        "to_do": list(_to_do(user)) if user.is_staff else [],
        "recommended": list(_recommended(user)) if user.is_staff else [],
        "latest": [(page_of(entry), entry_sentence(entry), moment(entry.at)) for entry in latest],
    }


def health_view(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    if not user.is_staff:
        raise PermissionDenied
    panels = [("Installation", checks_table(installation_checks()))]
    panels += [(mailbox.address, checks_table(mailbox_checks(mailbox))) for mailbox in user.mailboxes.all()]
    context = admin.site.each_context(request) | {"title": "Health", "panels": panels}
    return TemplateResponse(request, "admin/countersign/health.html", context)


def _recommended(admin_user: User) -> Iterator[tuple[str, str]]:
    for mailbox in admin_user.mailboxes.filter(is_active=True):
        yield from ((f"{mailbox}: {check.detail}", page_of(mailbox)) for check in recommendations(mailbox))


def _to_do(admin_user: User) -> Iterator[tuple[str, str]]:
    mailboxes = list(admin_user.mailboxes.all())
    if not mailboxes:
        yield (
            "You have no mailbox yet. Connect one, or ask its admin to grant it.",
            reverse("admin:mailsec_mailbox_add"),
        )
    for mailbox in mailboxes:
        if (releases := release_check(mailbox)).state != "ok":
            yield f"{mailbox}: {releases.detail}", page_of(mailbox) if releases.ok else waiting_page(mailbox)
        if mailbox.is_active and not mailbox.endpoints.filter(pays=True, is_active=True).exists():
            yield f"No endpoint carries out the payments of {mailbox}.", reverse("admin:claims_eventendpoint_add")
    for proposal in proposals_waiting([mailbox.pk for mailbox in mailboxes]):
        if proposal.proposed_by == admin_user:
            news = f"Your proposal to {proposal.summary} waits for another admin."
        else:
            news = f"{proposal.proposed_by} proposes to {proposal.summary}. Confirm or refuse it."
        yield f"{proposal.mailbox}: {news}", page_of(proposal)
    if stuck := releases_stuck([mailbox.pk for mailbox in mailboxes]).count():
        waiting = f"{reverse('admin:claims_eventdelivery_changelist')}?progress=waiting&pays__exact=1"
        yield f"The payment system has yet to accept {plural(stuck, 'release')}.", waiting
    for key in SigningKey.objects.filter(mailbox__in=mailboxes, state=SigningKey.State.REVOKED):
        if offers_stranded(key).exists():
            yield f"Revoked key {key} of {key.mailbox} has open offers to reissue.", page_of(key, "reissue")
    for user in User.objects.filter(is_active=True, unconfirmed_by__isnull=False):
        if may_confirm(admin_user, user):
            yield f"{user.unconfirmed_by} changed user {user}, and needs you to confirm it.", page_of(user, "confirm")
    for user in User.objects.filter(is_active=True, mailboxes=None, socialaccount__isnull=False)[:10]:
        yield f"{user} has signed in, and has no mailbox yet.", page_of(user)
