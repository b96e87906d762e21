"""Uploading a file of claims, checking its preview, and watching it go in."""

from typing import cast

from django import forms
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.views.decorators.http import require_http_methods

from accounts.errors import Refused
from accounts.models import User
from claims.access import mailbox_ids
from claims.importing.imports import import_confirm, import_preview, import_progress, import_upload
from claims.importing.tables import MAX_BYTES, MAX_ROWS
from claims.models import ClaimImport
from mailsec.models import Mailbox
from portal.pages.requests import SignedInRequest
from portal.pages.views import page

SHOWN = 200


class ImportForm(forms.Form):
    mailbox: "forms.ModelChoiceField[Mailbox]" = forms.ModelChoiceField(Mailbox.objects.none(), empty_label=None)
    file = forms.FileField(
        widget=forms.FileInput(attrs={"accept": ".csv,.tsv,.txt,.xlsx"}),
        error_messages={"required": "Choose a file.", "empty": "The file is empty."},
    )

    def __init__(self, request: SignedInRequest) -> None:
        posted = request.method == "POST"
        super().__init__(request.POST if posted else None, request.FILES if posted else None, label_suffix="")
        cast("forms.ModelChoiceField[Mailbox]", self.fields["mailbox"]).queryset = request.user.mailboxes.all()


@page
@require_http_methods(["GET", "POST"])
def upload(request: SignedInRequest) -> HttpResponse:
    user = _editor(request)
    form = ImportForm(request)
    if form.is_valid():
        file = form.cleaned_data["file"]
        try:
            job = import_upload(
                mailbox=form.cleaned_data["mailbox"], filename=file.name, content=file.read(MAX_BYTES + 1), actor=user
            )
        except Refused as refusal:
            form.add_error("file", refusal.message)
        else:
            return redirect("claim_import_detail", job.pk)
    return render(request, "imports/upload.html", {"form": form, "max_rows": MAX_ROWS})


@page
@require_http_methods(["GET", "POST"])
def detail(request: SignedInRequest, pk: int) -> HttpResponse:
    user = _editor(request)
    mine = ClaimImport.objects.filter(created_by=user, mailbox_id__in=mailbox_ids(user))
    job = get_object_or_404(mine.defer("content"), pk=pk)
    if request.method == "POST":
        import_confirm(job=job, digest=request.POST.get("digest", ""), actor=user)
        return redirect("claim_import_detail", job.pk)
    if job.state != ClaimImport.State.PREVIEW:
        return render(request, "imports/result.html", {"job": job, "progress": import_progress(job)})
    table, plan = import_preview(job)
    # Changed addresses and phone numbers come first, because those are the rows that could divert a payment.
    steps = sorted(plan.steps, key=lambda step: not step.cool_offs)[:SHOWN]
    context = {"job": job, "table": table, "plan": plan, "counts": plan.counts, "steps": steps}
    return render(request, "imports/preview.html", context | {"errors": plan.errors[:SHOWN]})


def _editor(request: SignedInRequest) -> User:
    if not request.user.may_edit_claims:
        raise PermissionDenied("Only adjusters and admins can import claims.")
    return request.user


urlpatterns = [
    path("claims/import/", upload, name="claim_import"),
    path("claims/import/<int:pk>/", detail, name="claim_import_detail"),
]
