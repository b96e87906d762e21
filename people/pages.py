"""A user's own settings, and what they are allowed to do."""

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from people.profile import time_zone_set, time_zones
from portal.pages.forms import PageForm
from portal.pages.requests import SignedInRequest
from portal.pages.views import page


def _zones() -> list[tuple[str, str]]:
    return [(zone, zone.replace("_", " ")) for zone in time_zones()]


class PreferencesForm(PageForm):
    time_zone = forms.ChoiceField(label="Time zone", choices=_zones, help_text="Every time is shown in this zone.")


@page
def preferences(request: SignedInRequest) -> HttpResponse:
    user = request.user
    form = PreferencesForm(request.POST if request.method == "POST" else None, initial={"time_zone": user.time_zone})
    if form.is_valid():
        with form.refusals():
            time_zone_set(user=user, time_zone=form.cleaned_data["time_zone"])
            messages.success(request, "Preferences saved.")
            return redirect("preferences")
    return render(request, "portal/preferences.html", {"form": form, "limits": user.authorities.order_by("-currency")})
