"""The claims pages' forms. They read what was typed; the services decide whether it is right."""

from collections.abc import Sequence
from typing import Any

from django import forms

from accounts.models import User
from claims.models import Claim, Party
from claims.services.parties import PartyDetails
from mailsec.models import Language, Mailbox
from portal.pages.forms import PageForm, colleagues, text_area


class ClaimFilterForm(PageForm):
    q = forms.CharField(required=False, max_length=200, label="Search")
    state = forms.ChoiceField(required=False, choices=[("", "Any status"), *Claim.State.choices], label="Status")
    assignee = forms.ChoiceField(required=False, label="Assigned to")
    mailbox = forms.TypedChoiceField(required=False, coerce=int, label="Mailbox")

    def __init__(self, data: Any, *, mailboxes: dict[int, str]) -> None:
        super().__init__(data)
        people = [(person.pk, str(person)) for person in colleagues(list(mailboxes))]
        self.fields["assignee"].choices = [("", "Anyone's"), ("me", "Mine"), ("nobody", "Unassigned"), *people]
        self.fields["mailbox"].choices = [("", "Any mailbox"), *mailboxes.items()]


class PartyForm(PageForm):
    name = forms.CharField(label="Name")
    role = forms.ChoiceField(label="Role", choices=Party.Role.choices)
    email = forms.CharField(
        label="Email address", widget=forms.TextInput({"inputmode": "email", "spellcheck": "false"})
    )
    phone = forms.CharField(
        label="Phone number",
        required=False,
        widget=forms.TelInput,
        help_text="Call-backs go to this number only. Take it from the policy, never from an email.",
    )
    language = forms.TypedChoiceField(
        label="Language",
        choices=Language.choices,
        required=False,
        empty_value=None,
        help_text="For the fixed wording of their mail. What you write is not translated.",
    )
    # Not a checkbox: an empty one sends nothing, which would look the same as a form that lacks the field.
    represented = forms.TypedChoiceField(
        label="Represented by an attorney",
        choices=[(False, "No"), (True, "Yes")],
        coerce=lambda chosen: chosen == "True",
        required=False,
        empty_value=None,
        help_text="If so, they get no automatic mail, and whoever writes to them is warned.",
    )

    def details(self) -> PartyDetails:
        return PartyDetails(**{name: self.cleaned_data[name] for name in PartyForm.base_fields})


class ClaimForm(PageForm):
    title = forms.CharField(label="What happened", required=False, help_text="A few words, such as “Hail damage”.")
    assignee = forms.ModelChoiceField(User.objects.none(), label="Assigned to", required=False, empty_label="Nobody")

    def __init__(self, data: Any, *, mailbox_ids: Sequence[int], **options: Any) -> None:
        super().__init__(data, **options)
        self.fields["assignee"].queryset = colleagues(mailbox_ids)


class NewClaimForm(ClaimForm, PartyForm):
    reference = forms.CharField(label="Reference", help_text="As in your claims system. It cannot be changed later.")
    mailbox = forms.ModelChoiceField(Mailbox.objects.none(), label="Mailbox", empty_label=None)

    def __init__(self, data: Any, *, user: User) -> None:
        mailboxes = user.mailboxes.all()
        ids = [mailbox.pk for mailbox in mailboxes]
        super().__init__(data, mailbox_ids=ids, initial={"assignee": user.pk, "mailbox": next(iter(ids), None)})
        self.fields["mailbox"].queryset = mailboxes
        if len(ids) == 1:
            self.fields["mailbox"].widget = forms.HiddenInput()


class NoteForm(PageForm):
    text = text_area("Internal note", rows=3, help_text="For colleagues only. It is never mailed and cannot be edited.")


class HoldForm(PageForm):
    reason = forms.CharField(label="Why it is on hold")


class WithdrawForm(PageForm):
    reason = forms.CharField(
        label="Reason", required=False, help_text="For the claim's record. The party never sees it."
    )


class UploadForm(PageForm):
    file = forms.FileField(
        label="Mail file",
        help_text="An .eml or .msg file. It goes to the queue, and never pays without a call-back.",
        widget=forms.FileInput({"accept": ".eml,.msg"}),
        error_messages={"required": "Choose a file."},
    )
