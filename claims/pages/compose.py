"""Writing to a party: templates, attachments that outlast a preview, and an optional payment request."""

import hashlib
import re
import uuid
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Q, QuerySet
from django.db.models.functions import Length
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render

from accounts.errors import Conflict, Invalid
from accounts.models import User
from claims.models import Claim, ClaimMessage, DraftFile, MessageTemplate, Party, Payment
from claims.pages.amounts import parse_amount
from claims.pages.claims import claim_done, claim_to_edit
from claims.pages.letters import our_letter
from claims.pages.threads import Thread, thread_asked
from claims.pages.warnings import draft_warnings, outlooks_of
from claims.services.draft_files import draft_file_keep
from claims.services.messages import message_preview, message_send, offer_warnings
from mailsec.letterheads import embed_logo
from mailsec.masking import mask_written_text
from mailsec.models import OutboundAttachment, OutboundMessage
from mailsec.money import currencies
from mailsec.outbound import MAX_ATTACHMENT_BYTES, Draft, File
from mailsec.placeholders import fill_placeholders
from mailsec.tokens import Terms
from mailsec.validation import clean_terms
from portal.pages.forms import PageForm, text_area
from portal.pages.frames import framed
from portal.pages.requests import SignedInRequest
from portal.pages.views import page


class ComposeForm(PageForm):
    submission = forms.UUIDField(widget=forms.HiddenInput)
    to = forms.ChoiceField(label="To", error_messages={"required": "Choose who it goes to."})
    template = forms.ModelChoiceField(
        MessageTemplate.objects.none(), label="Template", required=False, empty_label="Choose a template"
    )
    copies = forms.MultipleChoiceField(
        label="Send a copy to",
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="A copy has the message, its attachments and any terms. It cannot be used to accept.",
    )
    subject = forms.CharField(label="Subject", error_messages={"required": "Enter a subject."})
    body = text_area(
        "Message",
        rows=9,
        help_text="With an offer, {amount}, {payee} and {deadline} are filled in from its terms.",
        error_messages={"required": "Write the message."},
    )
    attachments = forms.Field(required=False)
    # The attachments of the offer that is replaced.
    keep_sent = forms.ModelMultipleChoiceField(OutboundAttachment.objects.none(), required=False)
    # Its checkbox names the offer, so one that has ended since is refused, and not quietly left out or swapped.
    repeats_offer = forms.ModelChoiceField(Payment.objects.none(), required=False)
    amount = forms.CharField(label="Amount", required=False, widget=forms.TextInput({"autocomplete": "off"}))
    currency = forms.CharField(label="Currency", required=False, widget=forms.TextInput({"list": "currencies"}))
    payee = forms.CharField(label="Payee", required=False, help_text="The name or id that the payment system knows.")
    days = forms.IntegerField(label="Days to reply", required=False, min_value=1, max_value=3650)

    def __init__(self, data: Any, *, claim: Claim, thread: Thread, initial: dict[str, Any]) -> None:
        self.thread = thread
        self.parties = {party.email: party for party in claim.parties.filter(removed_at=None).order_by("pk")}
        self.usual_currencies = list(claim.mailbox.limits.order_by("pk").values_list("currency", flat=True))
        defaults = {"currency": next(iter(self.usual_currencies), "USD"), "days": claim.mailbox.token_lifetime_days}
        super().__init__(data, initial={"submission": uuid.uuid4(), **defaults, **initial})
        choices = [
            (address, f"{party} ({address}){', represented' if party.represented else ''}")
            for address, party in self.parties.items()
        ]
        self.fields["copies"].choices = [
            (address, f"{party}, {party.role} ({address})") for address, party in self.parties.items()
        ]
        self.fields["repeats_offer"].queryset = claim.payments.all()
        if thread.replaces:
            self.fields["keep_sent"].queryset = thread.replaces.message.attachments.defer("content").order_by("pk")
        self.fields["to"].choices = choices if len(choices) == 1 else [("", "Choose a party"), *choices]
        self.fields["template"].queryset = MessageTemplate.objects.filter(Q(mailbox=None) | Q(mailbox=claim.mailbox))

    @property
    def represented(self) -> list[Party]:
        """Those who would get this or a copy and are represented. Until a recipient is chosen, every party who is."""
        chosen = [self["to"].value(), *(self["copies"].value() or ())] if self["to"].value() else self.parties
        return [party for address, party in self.parties.items() if party.represented and address in chosen]

    @property
    def sent_files(self) -> list[tuple[OutboundAttachment, bool]]:
        """Each attachment of the offer that is replaced, and whether it is ticked."""
        ticked = set(map(str, self["keep_sent"].value() or ()))
        return [(file, str(file.pk) in ticked) for file in self.fields["keep_sent"].queryset]

    def as_typed(self) -> dict[str, Any]:
        return {name: self[name].value() for name in self.fields}

    def options(self) -> dict[str, Any]:
        """What sending and previewing take, besides the draft."""
        typed, follows = self.cleaned_data, self.thread.follows
        return {
            "to": typed["to"],
            "follows": follows if follows and follows.message.recipient == typed["to"] else None,
            "replaces": self.thread.replaces,
            "repeats": typed["repeats_offer"],
            "copies": typed["copies"],
        }

    def draft(self, files: list[File]) -> Draft:
        typed = self.cleaned_data
        if typed["repeats_offer"]:
            if typed["amount"] or typed["payee"]:
                raise Invalid(
                    "bad_repeat", "Untick “Restate” to make a new offer, or clear the amount and payee.", field="amount"
                )
            return Draft(typed["subject"], typed["body"], files=files)
        return Draft(typed["subject"], typed["body"], self._terms(), files=files, days=typed["days"])

    def _terms(self) -> Terms | None:
        amount, currency, payee = (self.cleaned_data[name] for name in ("amount", "currency", "payee"))
        if not amount:
            if payee:
                raise Invalid("required", "Enter the amount, or clear the payee to offer no payment.", field="amount")
            return None
        currency = currency.upper()
        if currency not in currencies():
            raise Invalid("unknown_currency", "Enter a three-letter currency code, such as USD.", field="currency")
        return Terms(parse_amount(amount, currency), currency, payee)


@page
def compose(request: SignedInRequest, pk: int) -> HttpResponse:
    claim = claim_to_edit(request, pk)
    thread = thread_asked(request.GET, claim)
    typed = request.POST if request.method == "POST" else None
    form = ComposeForm(typed, claim=claim, thread=thread, initial=thread.initial())
    context: dict[str, Any] = {
        "claim": claim,
        "thread": thread,
        "replaces": thread.replaces,
        "open_offers": claim.payments.filter(state=Payment.State.OPEN),
    }
    if thread.restatable:
        context["outlook"] = outlooks_of([thread.restatable])[thread.restatable.pk]
    if not form.is_bound:
        return render(request, "claims/compose.html", context | {"form": form})

    step = request.POST.get("step")
    kept, file_trouble = _files_kept(request, claim)
    if step == "template":
        form = _from_template(form, claim, request.user)
    elif form.is_valid() and not file_trouble:
        with form.refusals():
            options, attached = form.options(), [*form.cleaned_data["keep_sent"], *kept]
            draft = form.draft([File(file.filename, file.content_type, bytes(file.content)) for file in attached])
            # The Send button under a preview names its amount, so it sends only what that preview showed.
            shown = (
                options["to"],
                options["copies"],
                form["repeats_offer"].value(),
                draft.subject,
                draft.body,
                draft.terms,
            )
            previewed = hashlib.sha256(repr(shown).encode()).hexdigest()
            if step == "send" and request.POST.get("previewed", previewed) == previewed:
                link = _send(form, claim, draft, options, request.user)
                response = claim_done(request, claim, _news(link))
                if "previewed" not in request.POST:
                    _warn_afterwards(request, link)
                return response
            message = message_preview(claim=claim, draft=draft, **options, actor=request.user)
            findings = offer_warnings(
                claim=claim, message=message, replaces=thread.replaces, repeats=options["repeats"]
            )
            context |= {"warnings": draft_warnings(findings), "attached": attached}
            letter = File("preview.html", "text/html", embed_logo(message.html, message.logo).encode())
            context["frame"] = draft_file_keep(claim=claim, file=letter, is_preview=True, actor=request.user)
            context |= {"preview": message, "previewed": previewed, "changed": step == "send"}
    return render(request, "claims/compose.html", context | {"form": form, "kept": kept, "file_trouble": file_trouble})


@page
def compose_preview(request: SignedInRequest, pk: int, draft_id: uuid.UUID) -> HttpResponse:
    letter = get_object_or_404(_drafts(request.user, claim_to_edit(request, pk)), pk=draft_id, is_preview=True)
    return framed(our_letter(bytes(letter.content).decode()))


def _send(form: ComposeForm, claim: Claim, draft: Draft, options: Mapping[str, Any], author: User) -> ClaimMessage:
    link = message_send(claim=claim, draft=draft, submission=form.cleaned_data["submission"], **options, actor=author)
    repeats, copied = options["repeats"], set(link.copies.values_list("message__recipient", flat=True))
    same_people = link.message.recipient == options["to"] and copied == set(options["copies"])
    meant = replace(draft, terms=repeats.terms) if repeats else draft
    if not (same_people and _restated(link) == repeats and _says_the_same(link.message, meant)):
        # The user went Back to a form that was already sent, edited it and sent it again. `message_send` returned the
        # first message, so reporting success would lose the edits.
        form.data = {**form.as_typed(), "submission": uuid.uuid4()}
        raise Conflict(
            "already_sent",
            f"An earlier version of this message has already gone to {link.party}, and this one has not. "
            "Check the claim first: sending now makes a second message.",
        )
    return link


def _restated(link: ClaimMessage) -> Payment | None:
    return link.payment if link.payment and link.payment.message_id != link.pk else None


def _news(link: ClaimMessage) -> str:
    offer = f", {'restating the offer of' if _restated(link) else 'offering'} {link.payment}" if link.payment else ""
    copied = ", ".join(link.copies.order_by("pk").values_list("party__name", flat=True))
    return f"Your message to {link.party} is on its way{offer}." + (f" A copy goes to {copied}." if copied else "")


def _warn_afterwards(request: SignedInRequest, link: ClaimMessage) -> None:
    """Say what the preview would have. The offer exists by now, and must not be counted as its own duplicate."""
    if link.message.recipient != link.party.email or link.party.removed_at:  # A form sent again after such a change.
        return
    if link.party.represented:
        messages.warning(request, f"{link.party} is represented by an attorney, and this went to them directly.")
    findings = offer_warnings(claim=link.claim, message=link.message, replaces=link.payment, repeats=_restated(link))
    warnings = draft_warnings(findings)
    if warnings.duplicate:
        messages.warning(request, f"This may be a duplicate. {warnings.duplicate} Withdraw it if only one is due.")
    if warnings.needs_person:
        messages.warning(request, " ".join(["It will not be paid automatically.", *warnings.needs_person]))


def _says_the_same(sent: OutboundMessage, draft: Draft) -> bool:
    words = (mask_written_text(fill_placeholders(text, sent)).split() for text in (draft.subject, draft.body))
    return (
        sent.terms == (clean_terms(draft.terms) if draft.terms else None)
        and list(words) == [sent.subject.split(), sent.body.split()]
        and set(sent.attachments.values_list("filename", flat=True)) == {file.filename for file in draft.files}
    )


def _from_template(form: ComposeForm, claim: Claim, author: User) -> ComposeForm:
    """The form afresh, with the template's words and everything else as it was."""
    form.is_valid()
    typed = form.as_typed()
    template, party = form.cleaned_data.get("template"), form.parties.get(typed["to"])
    if template and party:
        values = {"party": party.name, "claim": claim.reference, "adjuster": str(author)}
        for name in ("subject", "body"):
            typed[name] = re.sub(r"\{(party|claim|adjuster)\}", lambda found: values[found[1]], getattr(template, name))
        return ComposeForm(None, claim=claim, thread=form.thread, initial=typed)
    for name in ("subject", "body"):
        form.errors.pop(name, None)
    if not template:
        form.add_error("template", "Choose a template first.")
    return form


def _files_kept(request: SignedInRequest, claim: Claim) -> tuple[list[DraftFile], list[str]]:
    """The files that are still ticked and those just chosen, and a sentence for each that cannot be attached."""
    trouble = []
    try:
        ticked = {uuid.UUID(value) for value in request.POST.getlist("keep")}
    except ValueError:
        raise Http404 from None
    drafts = _drafts(request.user, claim).filter(is_preview=False).annotate(size=Length("content"))
    ids = list(drafts.filter(pk__in=ticked).values_list("pk", flat=True))
    if len(ids) < len(ticked):
        trouble.append("This form has been open for too long, and its attachments are gone. Choose them again.")
    for upload in request.FILES.getlist("attachments"):
        if not upload.size or upload.size > MAX_ATTACHMENT_BYTES:
            trouble.append(f"{upload.name} was left out: it is {'larger than 25 MB' if upload.size else 'empty'}.")
        else:
            kind = upload.content_type or ""
            file = File(str(upload.name), kind if re.fullmatch(r"[\w.+-]+/[\w.+-]+", kind) else "", upload.read())
            ids.append(draft_file_keep(claim=claim, file=file, actor=request.user).pk)
    return list(drafts.filter(pk__in=ids).order_by("created_at")), trouble


def _drafts(author: User, claim: Claim) -> QuerySet[DraftFile]:
    return DraftFile.objects.filter(author=author, claim=claim)
