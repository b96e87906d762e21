"""The queue's forms."""

from typing import Any

from django import forms

from accounts.models import User
from claims.gate.catalogue import REASONS
from claims.models import Payment
from mailsec.verdicts.types import Confidence
from portal.pages.forms import PageForm, colleagues, text_area
from reviewqueue.models import Decision, ReviewItem


class QueueFilterForm(PageForm):
    q = forms.CharField(required=False, max_length=200, label="Search")
    reason = forms.ChoiceField(
        required=False,
        label="Main reason",
        choices=[("", "Any reason"), *sorted(((code, r.title) for code, r in REASONS.items()), key=lambda c: c[1])],
    )
    confidence = forms.ChoiceField(
        required=False,
        label="Confidence",
        choices=[("", "Any confidence"), *((level.value, level.capitalize()) for level in Confidence)],
    )
    mailbox = forms.TypedChoiceField(required=False, coerce=int, label="Mailbox")

    def __init__(self, data: Any, *, mailboxes: dict[int, str]) -> None:
        super().__init__(data)
        self.fields["mailbox"].choices = [("", "Any mailbox"), *mailboxes.items()]


class AcceptForm(PageForm):
    note = text_area("Note (optional)", required=False)


class DeclineForm(AcceptForm):
    pass


class ApproveForm(AcceptForm):
    confirmation = forms.CharField(required=False, widget=forms.HiddenInput)


class RejectForm(PageForm):
    ground = forms.ChoiceField(
        label="Reason",
        choices=Decision.Ground.choices,
        widget=forms.RadioSelect,
        help_text="Suspected fraud also puts the claim on hold.",
        error_messages={"required": "Choose a reason."},
    )
    note = text_area("Note", required=False)

    def clean_note(self) -> str:
        if self.cleaned_data.get("ground") == Decision.Ground.OTHER and not self.cleaned_data["note"]:
            raise forms.ValidationError("Say what the reason is.")
        return str(self.cleaned_data["note"])


class CallBackForm(PageForm):
    phone = forms.CharField(widget=forms.HiddenInput)
    confirmed = forms.TypedChoiceField(
        label="Did they confirm the amount and the payee?",
        choices=[("yes", "Yes, they confirmed both"), ("no", "No: put the claim on hold"), ("no_answer", "No answer")],
        coerce={"yes": True, "no": False, "no_answer": None}.get,
        widget=forms.RadioSelect,
        error_messages={"required": "Say whether they confirmed it, or that nobody answered."},
    )
    spoke_to = forms.CharField(label="Who you spoke to", required=False, help_text="Not needed if nobody answered.")
    note = text_area("Note (optional)", required=False)

    def clean_spoke_to(self) -> str:
        if self.cleaned_data.get("confirmed") is not None and not self.cleaned_data["spoke_to"]:
            raise forms.ValidationError("Enter who you spoke to.")
        return str(self.cleaned_data["spoke_to"])


class AssignForm(PageForm):
    assignee = forms.ModelChoiceField(User.objects.none(), label="Hand to", required=False, empty_label="Nobody")

    def __init__(self, data: Any = None, *, mailbox_ids: list[int], **options: Any) -> None:
        super().__init__(data, **options)
        self.fields["assignee"].queryset = colleagues(mailbox_ids)


class AttachForm(PageForm):
    claim = forms.CharField(label="Claim reference", error_messages={"required": "Enter the claim's reference."})
    payment = forms.ModelChoiceField(
        Payment.objects.none(),
        label="The offer that it answers",
        required=False,
        blank=True,
        empty_label="No offer",
        widget=forms.RadioSelect,
        help_text="Paying on an offer that you choose needs a call-back.",
    )

    def __init__(self, data: Any = None, *, item: ReviewItem) -> None:
        reply = item.reply
        super().__init__(data, initial={"claim": str(reply.claim or ""), "payment": reply.payment_id or ""})
        offers = Payment.objects.filter(claim=reply.claim_id, state=Payment.State.OPEN).order_by("created_at")
        self.fields["payment"].queryset = offers if item.state in ReviewItem.PAYABLE else offers.none()
