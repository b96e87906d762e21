"""The page on which an admin edits a mailbox's letterhead, and its preview."""

import re
from decimal import Decimal
from zoneinfo import available_timezones

from django import forms
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.template.response import TemplateResponse
from django.utils import timezone
from django.utils.safestring import mark_safe

from accounts.errors import Invalid, Refused
from mailsec.composing import Letter, letter_html
from mailsec.dates import end_of_day
from mailsec.letterheads import MAX_LOGO_BYTES, checked_logo, clean_letterhead, embed_logo, letterhead_of
from mailsec.mailboxes import mailbox_update
from mailsec.models import Language, Mailbox
from mailsec.reading.letter import letter_text
from mailsec.tokens import SignedFields, Terms
from portal.admin.base import BaseAdmin, page_of, user_of
from portal.pages.frames import framed

_SAMPLE_TERMS = Terms(Decimal("1250.00"), "USD", "Sample Claimant")
_SAMPLE_BODIES = {
    Language.ENGLISH: "Dear Sample Claimant,\n\nWe have reviewed your claim and can offer this payment.\n\n"
    "Kind regards,\nSample Adjuster",
    Language.SPANISH: "Hola, Sample Claimant:\n\nRevisamos su reclamación y podemos ofrecerle este pago.\n\n"
    "Atentamente,\nSample Adjuster",
}


class LetterheadForm(forms.ModelForm):
    time_zone = forms.ChoiceField(
        choices=lambda: [(name, name) for name in sorted(available_timezones())],
        help_text="An offer's last day ends at midnight here.",
    )
    logo = forms.FileField(
        required=False,
        help_text=f"PNG or JPEG, at most {MAX_LOGO_BYTES // 1024} KB. It is shown at up to 240 by 64 pixels.",
        widget=forms.FileInput({"accept": "image/png,image/jpeg"}),
    )
    remove_logo = forms.BooleanField(label="Remove the logo", required=False)
    seen = forms.IntegerField(widget=forms.HiddenInput, required=False)  # The revision that the page showed.
    field_order = ("name", "logo", "remove_logo")

    class Meta:
        model = Mailbox
        fields = ("name", "phone", "postal_address", "time_zone", "legal_text", "legal_text_es")
        widgets = {name: forms.Textarea({"rows": 3}) for name in ("postal_address", "legal_text", "legal_text_es")}

    def __init__(self, request: HttpRequest, mailbox: Mailbox) -> None:
        data, files = (request.POST, request.FILES) if request.method == "POST" else (None, None)
        super().__init__(data, files, instance=mailbox, label_suffix="")
        if mailbox.logo_id is None:
            del self.fields["remove_logo"]

    def logo_content(self) -> bytes | None:
        """As `mailbox_update` takes it."""
        if upload := self.cleaned_data["logo"]:
            return bytes(upload.read(MAX_LOGO_BYTES + 1))
        return b"" if self.cleaned_data.get("remove_logo") else None


def letterhead_page(admin: BaseAdmin, request: HttpRequest, mailbox: Mailbox, *, revision: int) -> HttpResponse:
    form = LetterheadForm(request, mailbox)
    form.initial["seen"] = revision
    if form.is_valid():
        changes, seen = {name: form.cleaned_data[name] for name in form.Meta.fields}, form.cleaned_data["seen"]
        try:
            mailbox_update(
                mailbox=mailbox, changes=changes, logo=form.logo_content(), seen=seen, actor=user_of(request)
            )
        except Refused as refusal:
            problem = refusal.message.removeprefix(f"{refusal.field}: ")
            form.add_error(refusal.field if refusal.field in form.fields else None, problem)
        else:
            return admin.done(
                request, mailbox, "The letterhead is saved. Mail that is already queued keeps the old one."
            )
    context = {"title": "Letterhead", "form": form, "back": page_of(mailbox), "opts": admin.opts, "original": mailbox}
    context |= {"preview": page_of(mailbox, "letterhead_preview"), **admin.admin_site.each_context(request)}
    return TemplateResponse(request, "admin/countersign/letterhead.html", context)


def letterhead_preview(request: HttpRequest, mailbox: Mailbox) -> HttpResponse:
    """A sample offer under the saved letterhead, or under the one that is posted. Nothing is saved."""
    form = LetterheadForm(request, mailbox)
    problems = [
        f"{form[name].label}: {errors[0]}" if name in form.fields else errors[0] for name, errors in form.errors.items()
    ]
    if form.is_valid():
        try:
            clean_letterhead(mailbox)
            if (content := form.logo_content()) is not None:
                mailbox.logo = checked_logo(content) if content else None
        except Invalid as refusal:
            problems = [refusal.message]
    samples = [] if problems else [_sample(mailbox, language) for language in Language]
    return framed(render_to_string("admin/countersign/letters.html", {"problems": problems, "samples": samples}))


def _sample(mailbox: Mailbox, language: Language) -> dict[str, str]:
    deadline = end_of_day(timezone.now(), mailbox.time_zone, days_later=mailbox.token_lifetime_days)
    fields = SignedFields(
        1, mailbox.address, "samplesample", "party@client.example", "SAMPLE-1", deadline, _SAMPLE_TERMS
    )
    portal_url = settings.PORTAL_URL if mailbox.answer_page else ""
    head = letterhead_of(mailbox, language)
    html = letter_html(fields, Letter(_SAMPLE_BODIES[language], head, language=language, portal_url=portal_url))
    shown = embed_logo(html, mailbox.logo).partition("<body>")[2].rpartition("</body>")[0]
    shown = re.sub(r'<a href="[^"]*"', "<a", shown)
    # `letter_html` has escaped all that people wrote.
    return {"code": language, "name": language.label, "html": mark_safe(shown), "text": letter_text(html)}  # noqa: S308
