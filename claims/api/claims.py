"""Claims, their notes, and adding parties to them."""

from typing import Any

import django_filters as filters
from django.db.models import Prefetch, QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from claims.access import claims_visible
from claims.api.base import ApiView, change
from claims.api.naming import AssigneeFilter, MailboxFilter, colleague_named, mailbox_named
from claims.api.parties import NewPartySerializer, PartySerializer
from claims.api.replies import ReplySerializer
from claims.models import Claim, Note, Party
from claims.services import claims
from claims.services.parties import party_add
from claims.services.uploads import mail_upload
from mailsec.reading.limits import MAIL_BYTES
from portal.api.bodies import OPTIONAL, OPTIONAL_TEXT, Input, Text, read_file
from portal.api.views import MAIL_FILE, Data


class ClaimSerializer(serializers.Serializer):
    id = serializers.IntegerField(help_text="Names the claim in addresses, since a reference may hold a slash.")
    reference = serializers.CharField()
    mailbox = serializers.CharField(source="mailbox.address")
    title = serializers.CharField(allow_blank=True)
    state = serializers.ChoiceField(Claim.State.choices)
    hold_reason = serializers.CharField(allow_blank=True)
    assignee = serializers.CharField(source="assignee.username", allow_null=True)
    parties = PartySerializer(many=True, source="present_parties")
    created_at = serializers.DateTimeField()


class NoteSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    author = serializers.CharField(source="author.username")
    text = serializers.CharField()
    created_at = serializers.DateTimeField()


class ClaimChangeSerializer(Input):
    title = Text(max_length=200, **OPTIONAL_TEXT)
    assignee = Text(max_length=150, help_text="A colleague's username, or null for nobody.", **OPTIONAL_TEXT)


class NewClaimSerializer(ClaimChangeSerializer):
    reference = Text(max_length=40, help_text="Unique in its mailbox, whatever the case. It cannot be changed.")
    mailbox = Text(max_length=254, help_text="Needed only if you have several.", **OPTIONAL_TEXT)
    parties = serializers.ListField(child=NewPartySerializer(), max_length=100, **OPTIONAL)


class HoldSerializer(Input):
    reason = Text(max_length=500)


class NewNoteSerializer(Input):
    text = Text(max_length=10_000)


class ClaimFilters(filters.FilterSet):
    reference = filters.CharFilter(lookup_expr="iexact", help_text="In any case.")
    mailbox = MailboxFilter()
    state = filters.ChoiceFilter(choices=Claim.State.choices)
    assignee = AssigneeFilter()
    created_after = filters.IsoDateTimeFilter("created_at", "gt")


@extend_schema_view(list=extend_schema(summary="List claims"), retrieve=extend_schema(summary="Read a claim"))
class ClaimView(mixins.ListModelMixin, mixins.RetrieveModelMixin, ApiView):
    queryset = Claim.objects.none()
    serializer_class = ClaimSerializer
    filterset_class = ClaimFilters
    noun = "claim"

    def get_queryset(self) -> QuerySet[Claim]:
        present = Prefetch("parties", Party.objects.filter(removed_at=None).order_by("pk"), to_attr="present_parties")
        return claims_visible(self.actor).select_related("mailbox", "assignee").prefetch_related(present)

    @change("Create a claim", takes=NewClaimSerializer, gives=ClaimSerializer, status=201)
    def create(self, data: Data) -> Response:
        mailbox = mailbox_named(self.actor, data.get("mailbox"))
        claim = claims.claim_create(
            mailbox=mailbox,
            reference=data["reference"],
            title=data.get("title") or "",
            parties=data.get("parties") or (),
            assignee=colleague_named(data.get("assignee"), mailbox.pk),
            actor=self.actor,
        )
        return self.shown(claim, 201)

    @change("Change a claim's title or assignee", takes=ClaimChangeSerializer, gives=ClaimSerializer)
    def partial_update(self, data: Data) -> Response:
        claim = self.get_object()
        if "title" in data:
            claims.claim_update(claim=claim, title=data["title"] or "", actor=self.actor)
        if "assignee" in data:
            assignee = colleague_named(data["assignee"], claim.mailbox_id)
            claims.claim_assign(claim=claim, assignee=assignee, actor=self.actor)
        return self.shown(claim)

    @action(["post"], detail=True)
    @change("Put a claim on hold", takes=HoldSerializer, gives=ClaimSerializer)
    def hold(self, data: Data) -> Response:
        """Nothing is released on a claim while it is on hold."""
        return self.shown(claims.claim_hold(claim=self.get_object(), reason=data["reason"], actor=self.actor))

    @action(["post"], detail=True)
    @change("Lift a hold, or open a closed claim", takes=None, gives=ClaimSerializer)
    def reopen(self, data: Data) -> Response:
        return self.shown(claims.claim_reopen(claim=self.get_object(), actor=self.actor))

    @action(["post"], detail=True)
    @change("Close a claim", takes=None, gives=ClaimSerializer)
    def close(self, data: Data) -> Response:
        return self.shown(claims.claim_close(claim=self.get_object(), actor=self.actor))

    @action(["post"], detail=True)
    @change("Add a party", takes=NewPartySerializer, gives=PartySerializer, status=201)
    def parties(self, details: Any) -> Response:
        """Anyone but a claim's first party starts in the cool-off, during which nothing is paid automatically."""
        party = party_add(claim=self.get_object(), details=details, actor=self.actor)
        return Response(PartySerializer(party).data, 201)

    @extend_schema(
        summary="Upload a mail file",
        request=MAIL_FILE,
        responses={201: ReplySerializer},
    )
    @action(["post"], detail=True)
    def uploads(self, request: Request, pk: str) -> Response:
        """The body is an .eml or .msg file. It gets a verdict and never pays by itself. Twice gives the same reply."""
        claim = self.get_object()
        reply = mail_upload(claim=claim, data=read_file(request, limit=MAIL_BYTES.most), actor=self.actor)
        return Response(ReplySerializer(reply).data, 201)

    @extend_schema(summary="List a claim's notes", responses=NoteSerializer(many=True), filters=False)
    @action(["get"], detail=True)
    def notes(self, request: Request, pk: str) -> Response:
        page = self.paginate_queryset(Note.objects.filter(claim=self.get_object()).select_related("author"))
        return self.get_paginated_response(NoteSerializer(page, many=True).data)

    @notes.mapping.post
    @change("Add a note", takes=NewNoteSerializer, gives=NoteSerializer, status=201)
    def note_add(self, data: Data) -> Response:
        """Notes are for colleagues, and are never mailed."""
        note = claims.note_add(claim=self.get_object(), text=data["text"], actor=self.actor)
        return Response(NoteSerializer(note).data, 201)
