"""The people on a claim."""

from dataclasses import replace

import django_filters as filters
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, serializers
from rest_framework.response import Response

from accounts.errors import Invalid
from audit.trail import chain_lock
from claims.access import parties_visible
from claims.api.base import ApiView, change
from claims.api.naming import ClaimFilter, FlagFilter, MailboxFilter
from claims.models import Party
from claims.services.parties import PartyDetails, clean_details, details_of, party_remove, party_update
from mailsec.models import Language
from portal.api.bodies import OPTIONAL, OPTIONAL_TEXT, Choice, Flag, Input, Text
from portal.api.views import Data


class PartySerializer(serializers.Serializer):
    id = serializers.IntegerField()
    claim = serializers.CharField(source="claim.reference")
    claim_id = serializers.IntegerField()
    name = serializers.CharField()
    role = serializers.ChoiceField(Party.Role.choices)
    email = serializers.CharField()
    phone = serializers.CharField(allow_blank=True)
    language = serializers.ChoiceField(Language.choices, read_only=True)
    represented = serializers.BooleanField(
        read_only=True, help_text="An attorney acts for them. They get no automatic mail."
    )
    email_cooling_until = serializers.DateTimeField(allow_null=True, help_text="Until then nothing pays by itself.")
    phone_cooling_until = serializers.DateTimeField(allow_null=True, help_text="Until then no call-back counts.")
    removed_at = serializers.DateTimeField(allow_null=True)


class NewPartySerializer(Input):
    name = Text(max_length=200)
    email = Text(max_length=254)
    phone = Text(max_length=40, help_text="The number that call-backs go to.", **OPTIONAL_TEXT)
    role = Choice(Party.Role.choices, **OPTIONAL)
    language = Choice(Language.choices, help_text="Of the fixed wording in their mail. By default, en.", **OPTIONAL)
    represented = Flag(help_text="An attorney acts for them. They get no automatic mail.", **OPTIONAL)

    def validate(self, attrs: Data) -> PartyDetails:
        try:
            return clean_details(PartyDetails(**{name: value for name, value in attrs.items() if value}))
        except Invalid as refusal:  # Raised from here, the error says which party of several is wrong.
            raise serializers.ValidationError({refusal.field or "": refusal.message}, refusal.code) from None


class PartyChangeSerializer(Input):
    name = Text(max_length=200, required=False)
    email = Text(max_length=254, required=False)
    phone = Text(max_length=40, **OPTIONAL_TEXT)
    role = Choice(Party.Role.choices, required=False)
    language = Choice(Language.choices, **OPTIONAL)
    represented = Flag(**OPTIONAL)


class PartyFilters(filters.FilterSet):
    claim = ClaimFilter()
    mailbox = MailboxFilter("claim__mailbox")
    email = filters.CharFilter(method="by_email")
    removed = FlagFilter("removed_at", "isnull", exclude=True)

    def by_email(self, rows: QuerySet[Party], name: str, value: str) -> QuerySet[Party]:
        return rows.filter(email=value.lower())


@extend_schema_view(list=extend_schema(summary="List parties"), retrieve=extend_schema(summary="Read a party"))
class PartyView(mixins.ListModelMixin, mixins.RetrieveModelMixin, ApiView):
    queryset = Party.objects.none()
    serializer_class = PartySerializer
    filterset_class = PartyFilters
    noun = "party"

    def get_queryset(self) -> QuerySet[Party]:
        return parties_visible(self.actor).select_related("claim__mailbox")

    @change("Change a party", takes=PartyChangeSerializer, gives=PartySerializer)
    def partial_update(self, data: Data) -> Response:
        """A new address or phone number starts the cool-off."""
        party = self.get_object()
        # The fields that are not given are read under the lock, or this would undo a change made a moment ago.
        chain_lock(party.claim.chain)
        party.refresh_from_db()
        details = replace(details_of(party), **data)
        details = replace(details, phone=details.phone or "")
        return self.shown(party_update(party=party, details=details, actor=self.actor))

    @change("Remove a party", takes=None, gives=PartySerializer)
    def destroy(self, data: Data) -> Response:
        """The party stays on record, and no offer made to them can be paid."""
        return self.shown(party_remove(party=self.get_object(), actor=self.actor))
