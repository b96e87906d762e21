"""Mail that arrived, with its verdict."""

from typing import Any

import django_filters as filters
from django.db.models import QuerySet
from django.http import HttpResponse
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field, extend_schema_view
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request

from claims.access import replies_visible
from claims.api.base import ApiView
from claims.api.naming import ClaimFilter, FlagFilter, MailboxFilter
from claims.gate.catalogue import REASONS
from claims.gate.rules import Outcome
from claims.models import Reply
from claims.services.downloads import attachment_is_mail, download_record
from mailsec.intake import mail_bytes
from mailsec.masking import mask_text
from mailsec.models import InboundMail
from mailsec.models.inbound import choices_of
from mailsec.reading import mail_parse
from mailsec.reading.types import Intent, Kind
from mailsec.tokens import mask_tokens
from mailsec.verdicts.types import Confidence, TokenStatus
from portal.api.views import FILE, ID, download


class Masked(serializers.CharField):
    """Hides tokens that were wrapped or escaped too, as the pages do."""

    def to_representation(self, value: str) -> str:
        return mask_text(value)


class FindingSerializer(serializers.Serializer):
    code = serializers.CharField()
    message = serializers.SerializerMethodField(help_text="The reason in plain words.")
    expected = serializers.CharField(allow_blank=True)
    observed = Masked(allow_blank=True)

    def get_message(self, finding: dict[str, str]) -> str:
        reason = REASONS.get(finding["code"])
        return reason.sentence if reason else ""


class CheckSerializer(serializers.Serializer):
    code = serializers.CharField()
    result = serializers.CharField()
    expected = serializers.CharField(allow_blank=True)
    observed = Masked(allow_blank=True)


class ReceivedFileSerializer(serializers.Serializer):
    index = serializers.IntegerField()
    filename = Masked(allow_blank=True)
    content_type = Masked(allow_blank=True, help_text="As the sender gave it.")
    size = serializers.IntegerField()


class ReplySerializer(serializers.Serializer):
    id = serializers.IntegerField()
    claim = serializers.CharField(source="claim.reference", allow_null=True)
    claim_id = serializers.IntegerField(allow_null=True)
    mailbox = serializers.CharField(source="mailbox.address")
    message = serializers.CharField(source="verdict.message.ref", allow_null=True, help_text="The ref that it answers.")
    payment_id = serializers.UUIDField(allow_null=True)
    confidence = serializers.ChoiceField(choices_of(Confidence), source="verdict.confidence")
    token_status = serializers.ChoiceField(choices_of(TokenStatus), source="verdict.token_status")
    kind = serializers.ChoiceField(choices_of(Kind), source="verdict.kind")
    intent = serializers.ChoiceField(choices_of(Intent), source="verdict.intent")
    outcome = serializers.ChoiceField(choices_of(Outcome))
    reasons = serializers.ListField(child=serializers.CharField())
    findings = FindingSerializer(many=True, help_text="The reasons, each with its evidence.")
    checks = CheckSerializer(many=True, source="verdict.checks")
    waiting = serializers.BooleanField(help_text="In review or quarantine, and not yet decided.")
    sender = serializers.CharField(source="verdict.sender", allow_blank=True)
    sender_name = Masked(source="verdict.sender_name", allow_blank=True)
    subject = Masked(source="verdict.subject", allow_blank=True)
    text = Masked(source="verdict.text", allow_blank=True, help_text="As typed, with tokens masked.")
    attachments = serializers.SerializerMethodField()
    internet_message_id = serializers.SerializerMethodField()
    source = serializers.ChoiceField(InboundMail.Source.choices, source="mail.source")  # type: ignore[assignment]
    received_at = serializers.DateTimeField()

    @extend_schema_field(ReceivedFileSerializer(many=True))
    def get_attachments(self, reply: Reply) -> Any:
        files = [{**file, "index": index} for index, file in enumerate(reply.verdict.attachments)]
        return ReceivedFileSerializer(files, many=True).data

    def get_internet_message_id(self, reply: Reply) -> str:
        return mask_tokens(reply.verdict.internet_message_id)


class ReplyFilters(filters.FilterSet):
    internet_message_id = filters.CharFilter(method="by_message_id", help_text="With or without its angle brackets.")
    claim = ClaimFilter()
    mailbox = MailboxFilter()
    message = filters.CharFilter(method="by_message", help_text="The ref of the message answered.")
    payment = filters.UUIDFilter("payment_id")
    outcome = filters.ChoiceFilter(choices=choices_of(Outcome))
    waiting = FlagFilter()
    received_after = filters.IsoDateTimeFilter("received_at", "gt")

    def by_message_id(self, rows: QuerySet[Reply], name: str, value: str) -> QuerySet[Reply]:
        # An id has no spaces, so one here is a plus sign that was not escaped.
        bare = value.removeprefix("<").removesuffix(">").replace(" ", "+")
        return rows.filter(verdict__internet_message_id=f"<{bare}>"[:512])

    def by_message(self, rows: QuerySet[Reply], name: str, value: str) -> QuerySet[Reply]:
        return rows.filter(verdict__message__ref=value.lower())


@extend_schema_view(list=extend_schema(summary="List replies"), retrieve=extend_schema(summary="Read a reply"))
class ReplyView(mixins.ListModelMixin, mixins.RetrieveModelMixin, ApiView):
    queryset = Reply.objects.none()
    serializer_class = ReplySerializer
    filterset_class = ReplyFilters
    noun = "reply"

    def get_queryset(self) -> QuerySet[Reply]:
        replies = replies_visible(self.actor).select_related("claim", "mailbox", "mail", "verdict__message")
        return replies.defer("verdict__message__body", "verdict__message__html")

    @extend_schema(summary="Download the mail as it arrived", responses=FILE)
    @action(["get"], detail=True)
    def raw(self, request: Request, pk: str) -> HttpResponse:
        """It holds working tokens, so this needs the `may_download_mail` permission and is audited."""
        reply = self.get_object()
        download_record(reply=reply, actor=self.actor)
        return download(mail_bytes(reply.mail), f"reply-{reply.pk}.eml")

    @extend_schema(
        summary="Download an attachment",
        responses=FILE,
        parameters=[OpenApiParameter("index", int, OpenApiParameter.PATH)],
    )
    @action(["get"], detail=True, url_path=f"attachments/(?P<index>{ID})")
    def attachment(self, request: Request, pk: str, index: str) -> HttpResponse:
        """The file comes from outside and has not been scanned. One that is itself mail counts as raw mail."""
        reply = self.get_object()
        files = dict(enumerate(mail_parse(mail_bytes(reply.mail)).attachments))
        file = self.found(files.get(int(index)), "attachment")
        name = mask_text(file.filename) or f"attachment-{index}"
        if attachment_is_mail(file):
            download_record(reply=reply, attachment=name, actor=self.actor)
        return download(file.content, name)
