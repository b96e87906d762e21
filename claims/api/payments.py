"""Payment requests. Nothing here releases one."""

from typing import Any

import django_filters as filters
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.response import Response

from claims.access import payments_visible
from claims.api.base import ApiView, change
from claims.api.naming import ClaimFilter, FlagFilter, MailboxFilter
from claims.events.selectors import Progress, releases_waiting, with_progress
from claims.models import Payment
from claims.services.payments import payment_report, payment_withdraw
from claims.services.stops import payment_stop
from mailsec.models.inbound import choices_of
from mailsec.money import amount_text
from portal.api.bodies import OPTIONAL_TEXT, UUID, Choice, Input, Text
from portal.api.views import Data


class PaymentBriefSerializer(serializers.Serializer):
    id = serializers.UUIDField()
    state = serializers.ChoiceField(Payment.State.choices)
    amount = serializers.SerializerMethodField(help_text="A decimal string with the currency's minor units.")
    currency = serializers.CharField()
    payee = serializers.CharField()
    release_at = serializers.DateTimeField(
        read_only=True, allow_null=True, help_text="When its waiting period ends. Null unless it is in one."
    )

    def get_amount(self, payment: Payment) -> str:
        return amount_text(payment.amount, payment.currency)


class ReleaseSerializer(serializers.Serializer):
    event_id = serializers.UUIDField(help_text="The `webhook-id` of its `payment.released` event.")
    reply_id = serializers.IntegerField()
    automatic = serializers.BooleanField()
    progress = serializers.ChoiceField(
        choices_of(Progress), source="payment.progress", help_text="Whether the payment system has it."
    )
    delivered_at = serializers.DateTimeField(source="payment.delivered_at", allow_null=True)
    created_at = serializers.DateTimeField()


class PaymentSerializer(PaymentBriefSerializer):
    claim = serializers.CharField(source="claim.reference")
    claim_id = serializers.IntegerField()
    mailbox = serializers.CharField(source="claim.mailbox.address")
    party_id = serializers.IntegerField()
    message = serializers.CharField(source="message.ref", help_text="The message that first made the offer.")
    detail = serializers.CharField(allow_blank=True, help_text="Why it was closed, or the payment system's word.")
    requested_by = serializers.CharField(source="requested_by.username")
    release = ReleaseSerializer(allow_null=True)
    created_at = serializers.DateTimeField()
    changed_at = serializers.DateTimeField()
    expires_at = serializers.DateTimeField()


class WithdrawalSerializer(Input):
    reason = Text(max_length=500, **OPTIONAL_TEXT)


class StopSerializer(Input):
    reason = Text(max_length=300, **OPTIONAL_TEXT)


class ReportSerializer(Input):
    state = Choice([Payment.State.PAID.value, Payment.State.FAILED.value])
    detail = Text(max_length=500, help_text="Shown on the claim: a transfer's id, or why it failed.", **OPTIONAL_TEXT)


class PaymentFilters(filters.FilterSet):
    claim = ClaimFilter()
    mailbox = MailboxFilter("claim__mailbox")
    state = filters.ChoiceFilter(choices=Payment.State.choices)
    changed_after = filters.IsoDateTimeFilter("changed_at", "gt")
    undelivered = FlagFilter(method="by_delivery", help_text="Released, and not yet accepted by the payer.")

    def by_delivery(self, rows: QuerySet[Payment], name: str, value: bool) -> QuerySet[Payment]:
        return (rows.filter if value else rows.exclude)(pk__in=list(releases_waiting().values_list("pk", flat=True)))


@extend_schema_view(list=extend_schema(summary="List payments"), retrieve=extend_schema(summary="Read a payment"))
class PaymentView(mixins.ListModelMixin, mixins.RetrieveModelMixin, ApiView):
    queryset = Payment.objects.none()
    serializer_class = PaymentSerializer
    filterset_class = PaymentFilters
    lookup_value_regex = UUID
    # A payment's own id is random, so it cannot order the pages. Its message's id is unique and increasing.
    paging_key = "message_id"
    noun = "payment"

    def get_queryset(self) -> QuerySet[Any]:
        payments = payments_visible(self.actor).select_related("claim__mailbox", "message", "requested_by", "release")
        payments = payments.defer("message__body", "message__html")
        return with_progress(payments, event="release__event", mailbox="claim__mailbox")

    @action(["post"], detail=True)
    @change("Withdraw an open offer", takes=WithdrawalSerializer, gives=PaymentSerializer)
    def withdraw(self, data: Data) -> Response:
        """Its tokens are revoked, and no reply can pay it."""
        payment = payment_withdraw(payment=self.get_object(), reason=data.get("reason") or "", actor=self.actor)
        return self.shown(payment)

    @action(["post"], detail=True)
    @change("Stop a payment in its waiting period", takes=StopSerializer, gives=PaymentSerializer)
    def stop(self, data: Data) -> Response:
        """The offer stays open, and the party's yes waits in the review queue."""
        return self.shown(payment_stop(payment=self.get_object(), reason=data.get("reason") or "", actor=self.actor))

    @action(["post"], detail=True)
    @change("Report a released payment as paid or failed", takes=ReportSerializer, gives=PaymentSerializer)
    def report(self, data: Data) -> Response:
        """For the payment system. Saying the same again changes nothing, and a failure releases nothing anew."""
        detail = data.get("detail") or ""
        return self.shown(
            payment_report(payment=self.get_object(), state=data["state"], detail=detail, actor=self.actor)
        )
