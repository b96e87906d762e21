"""Adding, changing and removing the people on a claim."""

from dataclasses import asdict

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from claims.models import Claim, Party
from claims.pages.claims import claim_done, claim_to_edit
from claims.pages.forms import PartyForm
from claims.services import parties as services
from portal.pages.requests import SignedInRequest
from portal.pages.views import action, page, refusal_shown


@page
def party_new(request: SignedInRequest, pk: int) -> HttpResponse:
    claim = claim_to_edit(request, pk)
    form = PartyForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with form.refusals():
            party = services.party_add(claim=claim, details=form.details(), actor=request.user)
            return claim_done(request, claim, f"{party} added.")
    return render(request, "claims/party.html", {"claim": claim, "form": form, "cools": claim.parties.exists()})


@page
def party_edit(request: SignedInRequest, pk: int, party_id: int) -> HttpResponse:
    claim = claim_to_edit(request, pk)
    party = _party(claim, party_id)
    form = PartyForm(request.POST if request.method == "POST" else None, initial=asdict(services.details_of(party)))
    if form.is_valid():
        with form.refusals():
            services.party_update(party=party, details=form.details(), actor=request.user)
            return claim_done(request, claim, "Changes saved.")
    return render(request, "claims/party.html", {"claim": claim, "party": party, "form": form, "cools": True})


@action("claim_detail")
def party_remove(request: SignedInRequest, pk: int, party_id: int) -> HttpResponse:
    party = _party(claim_to_edit(request, pk), party_id)
    with refusal_shown(request):
        services.party_remove(party=party, actor=request.user)
        messages.success(request, f"{party} removed. Nothing can be paid on an offer to them.")
    return redirect("claim_detail", pk)


def _party(claim: Claim, party_id: int) -> Party:
    return get_object_or_404(claim.parties, pk=party_id)
