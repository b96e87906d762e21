"""The review queue. A program can do everything here but pay."""

from typing import Any

import django_filters as filters
from django.db.models import Prefetch, QuerySet
from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.errors import Forbidden, Invalid
from claims.api.base import ApiView, change
from claims.api.naming import AssigneeFilter, ClaimFilter, FlagFilter, MailboxFilter, claim_named, colleague_named
from claims.api.payments import PaymentBriefSerializer
from claims.api.replies import ReplySerializer
from claims.models import Reply
from portal.api.bodies import OPTIONAL, OPTIONAL_TEXT, Choice, Input, Text, Uuid
from portal.api.views import Data
from reviewqueue.access import items_visible
from reviewqueue.awaiting import with_party
from reviewqueue.models import CallBack, Challenge, Decision, ReviewItem
from reviewqueue.services import decisions
from reviewqueue.services.challenges import review_challenge
from reviewqueue.services.items import review_assign


class DecisionSerializer(serializers.Serializer):
    action = serializers.ChoiceField(Decision.Action.choices)
    actor = serializers.CharField(source="actor.username", allow_null=True, help_text="Null if the party settled it.")
    ground = serializers.CharField(allow_blank=True)
    note = serializers.CharField(allow_blank=True)
    created_at = serializers.DateTimeField()


class CallBackSerializer(serializers.Serializer):
    actor = serializers.CharField(source="actor.username")
    phone = serializers.CharField()
    answered = serializers.BooleanField(
        read_only=True, help_text="False if nobody answered, which neither confirms nor denies."
    )
    spoke_to = serializers.CharField(allow_blank=True)
    confirmed = serializers.BooleanField()
    note = serializers.CharField(allow_blank=True)
    created_at = serializers.DateTimeField()


class ChallengeSerializer(serializers.Serializer):
    message = serializers.CharField(source="message.message.ref")
    created_at = serializers.DateTimeField()


class ReviewSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    state = serializers.ChoiceField(ReviewItem.State.choices)
    urgent = serializers.BooleanField(
        read_only=True, help_text="The reply objects to a payment that has been released."
    )
    reply = ReplySerializer()
    payment = PaymentBriefSerializer(source="reply.payment", allow_null=True)
    assignee = serializers.CharField(source="assignee.username", allow_null=True)
    first_approver = serializers.CharField(source="first_approver.username", allow_null=True)
    opened_at = serializers.DateTimeField()
    due_at = serializers.DateTimeField()
    awaited_until = serializers.DateTimeField(
        read_only=True,
        allow_null=True,
        help_text="The party was asked to confirm. Until then, the item is handed to no reviewer.",
    )
    decided_at = serializers.DateTimeField(allow_null=True)
    decisions = DecisionSerializer(many=True)
    call_backs = CallBackSerializer(many=True)
    challenges = ChallengeSerializer(many=True)


class RemarkSerializer(Input):
    note = Text(max_length=2000, **OPTIONAL_TEXT)


class RejectionSerializer(RemarkSerializer):
    ground = Choice(
        Decision.Ground.choices, help_text="`suspected_fraud` puts the claim on hold. `other` needs a note."
    )


class AttachmentToClaimSerializer(Input):
    claim = Text(max_length=40, help_text="Its reference, in any case.")
    payment = Uuid(help_text="An open offer on that claim.", **OPTIONAL)


class AssignmentSerializer(Input):
    assignee = Text(max_length=150, allow_null=True, help_text="A colleague's username, or null for everybody.")


class ReviewFilters(filters.FilterSet):
    claim = ClaimFilter("reply__claim")
    mailbox = MailboxFilter()
    state = filters.ChoiceFilter(choices=ReviewItem.State.choices, method="by_state")
    waiting = FlagFilter("decided_at", "isnull", help_text="Not yet decided.")
    urgent = FlagFilter()
    overdue = FlagFilter(method="by_overdue", help_text="Waiting, and past its deadline.")
    awaited = FlagFilter(method="by_awaited", help_text="Waiting for the party's confirmation.")
    assignee = AssigneeFilter()
    reply = filters.NumberFilter(method="by_reply", help_text="A reply's id.")

    def by_state(self, rows: QuerySet[ReviewItem], name: str, value: str) -> QuerySet[ReviewItem]:
        # The second condition follows from the first, and lets PostgreSQL use the index of waiting items.
        return rows.filter(state=value, decided_at__isnull=value in ReviewItem.WAITING)

    def by_overdue(self, rows: QuerySet[ReviewItem], name: str, value: bool) -> QuerySet[ReviewItem]:
        return (rows.filter if value else rows.exclude)(decided_at=None, due_at__lte=timezone.now())

    def by_awaited(self, rows: QuerySet[ReviewItem], name: str, value: bool) -> QuerySet[ReviewItem]:
        return (rows.filter if value else rows.exclude)(with_party())

    def by_reply(self, rows: QuerySet[ReviewItem], name: str, value: Any) -> QuerySet[ReviewItem]:
        return rows.filter(reply_id=int(value)) if 0 < value < 2**63 and value == int(value) else rows.none()


@extend_schema_view(
    list=extend_schema(summary="List review items"), retrieve=extend_schema(summary="Read a review item")
)
class ReviewView(mixins.ListModelMixin, mixins.RetrieveModelMixin, ApiView):
    queryset = ReviewItem.objects.none()
    serializer_class = ReviewSerializer
    filterset_class = ReviewFilters
    noun = "review item"

    def get_queryset(self) -> QuerySet[ReviewItem]:
        # Fetched apart: joined to the items, planning the query takes longer than running it.
        replies = Reply.objects.select_related("claim", "mailbox", "mail", "payment", "verdict__message")
        challenges = Challenge.objects.select_related("message__message").defer("message__message__html")
        return (
            items_visible(self.actor)
            .select_related("assignee", "first_approver")
            .prefetch_related(
                Prefetch("reply", replies.defer("verdict__message__body", "verdict__message__html")),
                Prefetch("decisions", Decision.objects.select_related("actor").order_by("pk")),
                Prefetch("call_backs", CallBack.objects.select_related("actor").order_by("pk")),
                Prefetch("challenges", challenges.order_by("pk")),
            )
        )

    @action(["post"], detail=True)
    @change("Accept the reply as correspondence", takes=RemarkSerializer, gives=ReviewSerializer)
    def accept(self, data: Data) -> Response:
        """Nothing is paid. An offer that the reply held stays open, and now needs a person's approval."""
        return self.shown(decisions.review_accept(item=self.get_object(), note=_note(data), actor=self.actor))

    @action(["post"], detail=True)
    @change("Record the reply as the party's no", takes=RemarkSerializer, gives=ReviewSerializer)
    def decline(self, data: Data) -> Response:
        """This closes the offer."""
        return self.shown(decisions.review_decline(item=self.get_object(), note=_note(data), actor=self.actor))

    @action(["post"], detail=True)
    @change("Reject the reply", takes=RejectionSerializer, gives=ReviewSerializer)
    def reject(self, data: Data) -> Response:
        """Nothing is ever paid on it. An offer that it held stays open, and now needs a person's approval."""
        item = self.get_object()
        return self.shown(decisions.review_reject(item=item, ground=data["ground"], note=_note(data), actor=self.actor))

    @action(["post"], detail=True)
    @change("Attach the reply to a claim", takes=AttachmentToClaimSerializer, gives=ReviewSerializer)
    def attach(self, data: Data) -> Response:
        """Paying on it then needs a call-back."""
        item = self.get_object()
        claim, payment = claim_named(self.actor, data["claim"], item.mailbox.address), None
        if data.get("payment") and not (payment := claim.payments.filter(pk=data["payment"]).first()):
            raise Invalid("unknown_payment", f"Claim {claim} has no such payment.", field="payment")
        return self.shown(decisions.review_attach(item=item, claim=claim, payment=payment, actor=self.actor))

    @action(["post"], detail=True)
    @change("Hand the item to a colleague", takes=AssignmentSerializer, gives=ReviewSerializer)
    def assign(self, data: Data) -> Response:
        item = self.get_object()
        assignee = colleague_named(data["assignee"], item.mailbox_id)
        return self.shown(review_assign(item=item, assignee=assignee, actor=self.actor))

    @action(["post"], detail=True)
    @change("Ask the party to confirm", takes=None, gives=ReviewSerializer, status=202)
    def challenge(self, data: Data) -> Response:
        """Mails the address on file. A proven answer settles the item and goes through the gate like any reply."""
        return self.shown(review_challenge(item=self.get_object(), actor=self.actor).item, 202)

    @extend_schema(summary="Approving needs a person", request=None, responses={})
    @action(["post"], detail=True)
    def approve(self, request: Request, pk: str) -> Response:
        """Always refused with 403 `needs_a_person`, whatever the token's role and authority."""
        self.get_object()
        raise Forbidden("needs_a_person", "Approving a payment always needs a person, signed in to the portal.")

    @extend_schema(summary="Recording a call-back needs a person", request=None, responses={})
    @action(["post"], detail=True, url_path="call-backs")
    def call_backs(self, request: Request, pk: str) -> Response:
        """Always refused with 403 `needs_a_person`."""
        self.get_object()
        raise Forbidden("needs_a_person", "A call-back is recorded in the portal, by the person who made it.")


def _note(data: Data) -> str:
    return data.get("note") or ""
