"""What every page shares: who is asking, their time zone, and how a service's refusal reaches them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import HttpResponseBase
from django.shortcuts import redirect
from django.utils import timezone
from django.views.decorators.cache import never_cache

from accounts.errors import Forbidden, Refused
from portal.pages.requests import SignedInRequest

View = Callable[..., HttpResponseBase]


def page(view: View) -> View:
    @never_cache
    @login_required
    @wraps(view)
    def guarded(request: Any, **arguments: Any) -> HttpResponseBase:
        with timezone.override(request.user.time_zone):
            try:
                return view(request, **arguments)
            except Forbidden as refusal:
                raise PermissionDenied(refusal.message) from refusal

    return guarded


def action(home: str) -> Callable[[View], View]:
    """A view that only takes a form. Opened directly, as after signing in again, it leads to the page `home`."""

    def decorate(view: View) -> View:
        @page
        @wraps(view)
        def posted(request: SignedInRequest, **arguments: Any) -> HttpResponseBase:
            if request.method == "POST":
                return view(request, **arguments)
            return redirect(home, arguments["pk"]) if "pk" in arguments else redirect(home)

        return posted

    return decorate


@contextmanager
def refusal_shown(request: SignedInRequest) -> Iterator[None]:
    """Show a service's refusal as a flash message, for a button that has no form to show it on."""
    try:
        yield
    except Refused as refusal:
        messages.error(request, refusal.message)
