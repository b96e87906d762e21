"""Turning what somebody pasted into rows, by index alone."""

from django.contrib.postgres.search import SearchQuery
from django.db.models import Q
from django.db.models.functions import Lower, Upper
from django.http import HttpRequest

from claims.access import claims_visible, messages_visible
from claims.models import Claim, ClaimMessage, Party
from claims.models.claims import PARTY_WORDS
from mailsec.models import OutboundMessage
from mailsec.tokens import mask_tokens
from mailsec.verdicts import find_token
from portal.admin.base import user_of
from portal.admin.records import RecordAdmin, as_uuid
from portal.search import SEPARATORS


class ClaimRecordAdmin(RecordAdmin):
    identifiers = "A claim reference, party's address, message reference, token or payment id"

    def clean_term(self, term: str) -> str:
        """A token is searched for by its message's reference, so that no search compares against a signature."""
        token = find_token(term)
        return token.ref if token else mask_tokens(term)


def claims_named(request: HttpRequest, term: str) -> list[Claim]:
    """By reference or by a party's address."""
    claims = claims_visible(user_of(request))
    if "@" not in term:
        return list(claims.alias(upper=Upper("reference")).filter(upper=term.upper()))
    words = SearchQuery(term.translate(dict.fromkeys(map(ord, SEPARATORS), " ")), config="simple")
    parties = Party.objects.alias(words=PARTY_WORDS).filter(words=words, email=term.lower())
    return list(claims.filter(pk__in=list(parties.values_list("claim", flat=True)[:500])))


def messages_named(request: HttpRequest, term: str) -> list[ClaimMessage]:
    """By reference, by Message-ID, or by the id of the payment that they offer."""
    if payment_id := as_uuid(term):
        match = Q(claim_message__payment=payment_id)
    else:
        match = Q(ref=term.lower()) | Q(lower_id=term.lower())
    found = OutboundMessage.objects.alias(lower_id=Lower("internet_message_id")).filter(match)
    links = messages_visible(user_of(request)).filter(pk__in=list(found.values_list("pk", flat=True)))
    return list(links.select_related("claim"))
