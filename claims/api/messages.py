"""Mail to a party, with or without an offer."""

import mimetypes
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import django_filters as filters
from django.db.models import Prefetch, QuerySet
from django.http import HttpResponse
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_view
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.errors import Invalid, Refused
from claims.access import messages_visible
from claims.api import idempotency
from claims.api.base import ApiView, change
from claims.api.naming import ClaimFilter, MailboxFilter, claim_named
from claims.api.payments import PaymentBriefSerializer
from claims.models import Claim, ClaimMessage, Dismissal, Payment
from claims.services.copies import MAX_COPIES
from claims.services.dismissals import warning_restore
from claims.services.messages import message_preview, message_send, offer_files
from mailsec.models import OutboundAttachment, OutboundMessage
from mailsec.outbound import MAX_ATTACHMENTS, MAX_BODY_LENGTH, MAX_LIFETIME_SECONDS, Draft, File
from mailsec.resending import message_resolve, message_retry
from mailsec.tokens import REF_LENGTH, Terms
from portal.api.bodies import MB, OPTIONAL, OPTIONAL_TEXT, Amount, Base64, Flag, Input, Text, Uuid, Whole
from portal.api.views import FILE, ID, Data, download

# The most that can be attached, in base64, with room for the rest.
BODY_LIMIT = 36 * MB
REF = f"[A-Za-z0-9]{{{REF_LENGTH}}}"


class SentFileSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    filename = serializers.CharField()
    content_type = serializers.CharField()
    size = serializers.IntegerField()


class CopySerializer(serializers.Serializer):
    ref = serializers.CharField(source="message.ref")
    to = serializers.CharField(source="message.recipient")
    state = serializers.ChoiceField(OutboundMessage.State.choices, source="message.state")


class MessageSerializer(serializers.Serializer):
    ref = serializers.CharField(source="message.ref")
    kind = serializers.ChoiceField(
        OutboundMessage.Kind.choices,
        source="message.kind",
        read_only=True,
        help_text="All but `letter` and `copy` are automatic.",
    )
    state = serializers.ChoiceField(OutboundMessage.State.choices, source="message.state")
    cause = serializers.CharField(source="message.cause", allow_blank=True, help_text="Why it waits or did not arrive.")
    payment = PaymentBriefSerializer(allow_null=True)
    claim = serializers.CharField(source="claim.reference")
    claim_id = serializers.IntegerField()
    mailbox = serializers.CharField(source="claim.mailbox.address")
    to = serializers.CharField(source="message.recipient")
    subject = serializers.CharField(source="message.subject")
    body = serializers.CharField(source="message.body")
    attachments = SentFileSerializer(many=True, source="message.files")
    follows = serializers.CharField(source="message.follows.ref", allow_null=True)
    copies = CopySerializer(many=True, read_only=True)
    copy_of = serializers.CharField(source="copy_of.message.ref", read_only=True, allow_null=True)
    internet_message_id = serializers.CharField(source="message.internet_message_id", allow_blank=True)
    conversation_id = serializers.CharField(source="message.conversation_id", allow_blank=True)
    created_by = serializers.CharField(source="message.created_by.username")
    created_at = serializers.DateTimeField(source="message.created_at")
    sent_at = serializers.DateTimeField(source="message.sent_at", allow_null=True)
    expires_at = serializers.DateTimeField(source="message.expires_at", allow_null=True)
    revoked_at = serializers.DateTimeField(source="message.revoked_at", allow_null=True)


class PreviewSerializer(serializers.Serializer):
    to = serializers.CharField(source="recipient")
    subject = serializers.CharField()
    html = serializers.CharField(help_text="The letter, with its tokens masked.")
    expires_at = serializers.DateTimeField(allow_null=True)
    represented = serializers.SerializerMethodField(
        help_text="An attorney acts for the recipient, who may be the one to ask."
    )

    def get_represented(self, message: OutboundMessage) -> bool:
        parties = self.context["claim"].parties
        return bool(parties.filter(email=message.recipient, removed_at=None, represented=True).exists())


class TermsSerializer(Input):
    amount = Amount()
    currency = Text(max_length=3, help_text="An ISO 4217 code.")
    payee = Text(max_length=200, help_text="A name or id that the payment system knows. Never bank details.")


class NewFileSerializer(Input):
    filename = Text(max_length=255)
    content_type = Text(max_length=255, help_text="By default, guessed from the file name.", **OPTIONAL_TEXT)
    content = Base64()


class NewMessageSerializer(Input):
    claim = Text(max_length=40, help_text="Its reference, in any case.")
    mailbox = Text(max_length=254, help_text="Needed only if several of yours have that reference.", **OPTIONAL_TEXT)
    to = Text(max_length=254, help_text="The address of a party to the claim.")
    subject = Text(max_length=255)
    body = Text(max_length=MAX_BODY_LENGTH, help_text="Plain text.")
    ttl_seconds = Whole(
        min_value=0,
        max_value=MAX_LIFETIME_SECONDS,
        help_text="How long a reply counts as proven. 0 is for ever, and is refused with a payment.",
        **OPTIONAL,
    )
    payment = TermsSerializer(**OPTIONAL)
    attachments = serializers.ListField(
        child=NewFileSerializer(),
        max_length=MAX_ATTACHMENTS,
        help_text="If absent, an offer that replaces one to the same party keeps that one's. Give [] for none.",
        **OPTIONAL,
    )
    follows = Text(max_length=40, help_text="The ref of the message in whose thread this goes.", **OPTIONAL_TEXT)
    replaces = Uuid(help_text="An open payment that this offer takes the place of.", **OPTIONAL)
    repeats_offer = Flag(
        help_text="Restate the offer of the message in `follows`, with its terms and deadline. It still pays once.",
        **OPTIONAL,
    )
    copies = serializers.ListField(
        child=Text(max_length=254),
        max_length=MAX_COPIES,
        help_text="Other parties' addresses. Each gets a message of its own, which cannot be approved.",
        **OPTIONAL,
    )


class ResolutionSerializer(Input):
    sent = Flag(help_text="Whether it left, as the mailbox's Sent Items or a message trace shows.")


class MessageFilters(filters.FilterSet):
    claim = ClaimFilter()
    mailbox = MailboxFilter("message__mailbox")
    state = filters.ChoiceFilter("message__state", choices=OutboundMessage.State.choices)
    kind = filters.ChoiceFilter("message__kind", choices=OutboundMessage.Kind.choices)
    payment = filters.UUIDFilter("payment_id")
    created_after = filters.IsoDateTimeFilter("message__created_at", "gt")


@extend_schema_view(list=extend_schema(summary="List messages"), retrieve=extend_schema(summary="Read a message"))
class MessageView(mixins.ListModelMixin, mixins.RetrieveModelMixin, ApiView):
    queryset = ClaimMessage.objects.none()
    serializer_class = MessageSerializer
    filterset_class = MessageFilters
    lookup_field = "ref"
    lookup_value_regex = REF

    def get_queryset(self) -> QuerySet[ClaimMessage]:
        files = Prefetch("message__attachments", OutboundAttachment.objects.defer("content").order_by("pk"), "files")
        related = ClaimMessage.objects.select_related("message").defer("message__html", "message__body").order_by("pk")
        return (
            messages_visible(self.actor)
            .select_related("claim__mailbox", "payment", "message__created_by", "message__follows")
            .defer("message__html", "message__follows__html", "message__follows__body")
            .prefetch_related(files, Prefetch("copies", related), Prefetch("copy_of", related))
        )

    def get_object(self) -> Any:
        return self.found(self.get_queryset().filter(message__ref=self.kwargs["ref"].lower()).first(), "message")

    @change("Send a message", takes=NewMessageSerializer, gives=MessageSerializer, status=202, limit=BODY_LIMIT)
    def create(self, data: Data) -> Response:
        """The message is queued, and its `state` becomes `sent` once it has left. With a `payment`, it is an offer."""
        claim = claim_named(self.actor, data["claim"], data.get("mailbox"))
        key = self.request.headers.get(idempotency.HEADER, "")
        with _naming_payment_fields():
            link = message_send(**_arguments(claim, data), idempotency_key=key, actor=self.actor)
        return self.shown(link, 202)

    @action(["post"], detail=False)
    @change("Preview a message", takes=NewMessageSerializer, gives=PreviewSerializer, limit=BODY_LIMIT)
    def preview(self, data: Data) -> Response:
        """The letter that would be sent. Nothing is saved."""
        claim = claim_named(self.actor, data["claim"], data.get("mailbox"))
        with _naming_payment_fields():
            message = message_preview(**_arguments(claim, data), actor=self.actor)
        return Response(PreviewSerializer(message, context={"claim": claim}).data)

    @action(["post"], detail=True)
    @change("Send a failed message again", takes=None, gives=MessageSerializer, status=202)
    def retry(self, data: Data) -> Response:
        """It goes with the same tokens and the same offer."""
        link = self.get_object()
        message_retry(message=link.message, actor=self.actor)
        warning_restore(link=link, topic=Dismissal.Topic.MAIL, actor=self.actor)
        return self.shown(link, 202)

    @action(["post"], detail=True)
    @change("Settle a message whose fate is unknown", takes=ResolutionSerializer, gives=MessageSerializer)
    def resolve(self, data: Data) -> Response:
        """One that did not leave becomes `failed`, and can then be sent again."""
        link = self.get_object()
        message_resolve(message=link.message, sent=data["sent"], actor=self.actor)
        warning_restore(link=link, topic=Dismissal.Topic.MAIL, actor=self.actor)
        return self.shown(link)

    @extend_schema(
        summary="Download an attachment that was sent",
        responses=FILE,
        parameters=[OpenApiParameter("attachment_id", int, OpenApiParameter.PATH)],
    )
    @action(["get"], detail=True, url_path=f"attachments/(?P<attachment_id>{ID})")
    def attachment(self, request: Request, ref: str, attachment_id: str) -> HttpResponse:
        files = OutboundAttachment.objects.filter(message_id=self.get_object().pk, pk=attachment_id)
        file = self.found(files.first(), "attachment")
        return download(bytes(file.content), file.filename)


def _arguments(claim: Claim, data: Data) -> dict[str, Any]:
    """What sending and previewing share."""
    follows, replaces = _follows(claim, data), _replaces(claim, data)
    return {
        "claim": claim,
        "to": data["to"],
        "draft": _draft(data, replaces),
        "follows": follows,
        "replaces": replaces,
        "repeats": _repeats(follows, data),
        "copies": data.get("copies") or (),
    }


def _draft(data: Data, replaces: Payment | None) -> Draft:
    files = [
        File(
            file["filename"],
            file.get("content_type") or mimetypes.guess_type(file["filename"])[0] or "",
            file["content"],
        )
        for file in data.get("attachments") or ()
    ]
    # One party's papers go to another only if the caller attaches them again.
    if replaces and data.get("attachments") is None and replaces.party.email == data["to"].lower():
        files = offer_files(replaces)
    terms = Terms(**data["payment"]) if data.get("payment") else None
    return Draft(data["subject"], data["body"], terms, data.get("ttl_seconds"), files)


def _follows(claim: Claim, data: Data) -> ClaimMessage | None:
    if not data.get("follows"):
        return None
    if link := claim.messages.filter(message__ref=data["follows"].lower()).first():
        return link
    raise Invalid("unknown_message", f"Claim {claim} has no such message.", field="follows")


def _replaces(claim: Claim, data: Data) -> Payment | None:
    if not data.get("replaces"):
        return None
    if payment := claim.payments.filter(pk=data["replaces"]).first():
        return payment
    raise Invalid("unknown_payment", f"Claim {claim} has no such payment.", field="replaces")


def _repeats(follows: ClaimMessage | None, data: Data) -> Payment | None:
    if not data.get("repeats_offer"):
        return None
    if follows is None:
        raise Invalid("required", "Give the ref of the offer's message, to restate it.", field="follows")
    if follows.payment is None:
        raise Invalid("no_offer", "The message in `follows` offers no payment to restate.", field="repeats_offer")
    return follows.payment


@contextmanager
def _naming_payment_fields() -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        if refusal.field in ("amount", "currency", "payee"):
            refusal.field = f"payment.{refusal.field}"
        raise
