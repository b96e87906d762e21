"""The admin site: who gets in, how it is laid out, and its pages that belong to no model."""

from functools import wraps
from typing import Any

from django.apps import apps
from django.contrib import admin
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import path, reverse
from django.utils import timezone
from django.utils.http import url_has_allowed_host_and_scheme

# Each job with its pages. A page is a model's label or one of `_OTHER_PAGES`, with its name and what it is for.
JOBS = {
    "Mailboxes": (
        ("mailsec.mailbox", "Mailboxes", "Address form, trusted receiver, limits, policy and pausing"),
        ("claims.knownpayee", "Known payees", "Those paid often, each with its own limit"),
        ("mailsec.proposal", "Proposed changes", "What waits for a second admin"),
        ("mailsec.signingkey", "Signing keys", "Rotate, revoke and reissue"),
        ("health", "Health", "The checks that doctor runs"),
        ("inspector", "Token inspector", "Paste an address to find its message"),
    ),
    "People": (
        ("accounts.user", "Users", "Roles, mailboxes and authority limits"),
        ("accounts.apitoken", "API tokens", "For service users"),
    ),
    "Wording": (
        ("claims.messagetemplate", "Templates", "What adjusters start a message from"),
        ("mailsec.phrase", "Phrases", "More ways to say yes, no and goodbye"),
    ),
    "Other systems": (
        ("claims.eventendpoint", "Event endpoints", "The payment system, and others that listen"),
        ("claims.eventdelivery", "Deliveries", "Each event, and every attempt to send it"),
        ("claims.relay", "Relays", "Gateways that hand mail in"),
    ),
    "Records": (
        ("claims.payment", "Payments", "Each request, and its evidence to export"),
        ("mailsec.outboundmessage", "Messages", "What was sent"),
        ("mailsec.inboundmail", "Inbound mail", "What arrived"),
        ("mailsec.verdict", "Verdicts", "What was made of it"),
        ("reviewqueue.decision", "Decisions", "What people decided"),
        ("reviewqueue.callback", "Call-backs", "Who was called, and what they said"),
    ),
    "Proof": (
        ("audit.auditentry", "Audit trail", "Who did what, and when"),
        ("audit.checkpoint", "Checkpoints", "Signed statements of the trail, and the public key"),
    ),
}
_OTHER_PAGES = {"health": "is_staff", "inspector": "may_open_admin"}


class Site(admin.AdminSite):
    site_header = site_title = "Countersign admin"
    index_title = "Administration"
    index_template = "admin/countersign/index.html"

    def register(self, model_or_iterable: Any, admin_class: Any = None, **options: Any) -> None:
        """Ignore libraries' own admins, which would edit tokens and second factors with no check or audit."""
        from portal.admin.base import BaseAdmin

        if admin_class and issubclass(admin_class, BaseAdmin):
            super().register(model_or_iterable, admin_class, **options)

    def has_permission(self, request: HttpRequest) -> bool:
        return getattr(request.user, "may_open_admin", False)

    def admin_view(self, view: Any, cacheable: bool = False) -> Any:
        @wraps(view)
        def in_own_time_zone(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
            with timezone.override(getattr(request.user, "time_zone", None)):
                response = view(request, *args, **kwargs)
                return response.render() if isinstance(response, TemplateResponse) else response

        return super().admin_view(in_own_time_zone, cacheable)

    def login(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        """The portal's sign-in is the only one: Django's own would skip the second factor and the rate limit."""
        wanted = request.GET.get("next", "")
        wanted = wanted if url_has_allowed_host_and_scheme(wanted, None) else reverse("admin:index")
        if not request.user.is_authenticated:
            return redirect_to_login(wanted)
        if not self.has_permission(request):
            raise PermissionDenied("The admin is for admins and auditors.")
        return redirect(wanted)

    def password_change(self, request: HttpRequest, extra_context: Any = None) -> Any:
        return redirect("account_change_password")

    def app_index(self, request: HttpRequest, app_label: str, extra_context: Any = None) -> Any:
        return redirect("admin:index")

    def autocomplete_view(self, request: HttpRequest) -> HttpResponse:
        raise PermissionDenied("No admin form completes as you type.")

    def index(self, request: HttpRequest, extra_context: Any = None) -> Any:
        from config.admin.pages import overview

        return super().index(request, overview(request))

    def get_urls(self) -> list[Any]:
        from claims.admin.inspector import inspector_view
        from config.admin.pages import health_view

        return [
            path("health/", self.admin_view(health_view), name="health"),
            path("inspector/", self.admin_view(inspector_view), name="inspector"),
            *(url for url in super().get_urls() if getattr(url, "name", "") != "view_on_site"),
        ]

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> list[Any]:
        labels = [key for pages in JOBS.values() for key, _, _ in pages if key not in _OTHER_PAGES]
        addresses = {
            label: reverse(f"admin:{label.replace('.', '_')}_changelist")
            for label in labels
            if self.has_permission(request) and self.get_model_admin(apps.get_model(label)).has_view_permission(request)
        }
        addresses |= {n: reverse(f"admin:{n}") for n, right in _OTHER_PAGES.items() if getattr(request.user, right, 0)}
        jobs = {
            job: [
                {"name": name, "about": about, "url": addresses[key]} for key, name, about in pages if key in addresses
            ]
            for job, pages in JOBS.items()
        }
        return [{"name": job, "pages": pages} for job, pages in jobs.items() if pages]
