"""What a user may see and do. Pages, downloads and the API all start from these querysets."""

from decimal import Decimal

from django.db.models import QuerySet

from accounts.errors import Forbidden
from accounts.models import User
from claims.gate.totals import claim_offered
from claims.models import Claim, ClaimMessage, Party, Payment, Reply
from mailsec.access import ensure_member
from mailsec.money import money_text
from mailsec.tokens import Terms


def mailbox_ids(user: User) -> list[int]:
    return list(user.mailboxes.order_by().values_list("pk", flat=True))


def claims_visible(user: User) -> QuerySet[Claim]:
    return Claim.objects.filter(mailbox_id__in=mailbox_ids(user))


def parties_visible(user: User) -> QuerySet[Party]:
    return Party.objects.filter(claim__mailbox_id__in=mailbox_ids(user))


def messages_visible(user: User) -> QuerySet[ClaimMessage]:
    return ClaimMessage.objects.filter(claim__mailbox_id__in=mailbox_ids(user))


def payments_visible(user: User) -> QuerySet[Payment]:
    return Payment.objects.filter(claim__mailbox_id__in=mailbox_ids(user))


def replies_visible(user: User) -> QuerySet[Reply]:
    return Reply.objects.filter(mailbox_id__in=mailbox_ids(user))


def ensure_may_decide(user: User, mailbox_id: int) -> None:
    if not user.may_decide:
        raise Forbidden("wrong_role", "Auditors can read everything and change nothing.")
    ensure_member(user, mailbox_id)


def ensure_may_request(user: User, claim: Claim, terms: Terms, *, replaces: Payment | None = None) -> None:
    authority = user.authority_for(terms.currency)
    limit = authority.request_limit if authority else Decimal(0)
    earlier = claim_offered(claim, terms.currency, besides=replaces)
    if terms.amount + earlier > limit:
        others = f" on one claim, and this one has {money_text(earlier, terms.currency)} on offer or recently paid"
        raise Forbidden(
            "over_authority",
            f"You can request up to {money_text(limit, terms.currency)}{others if earlier else ''}. "
            "Ask a colleague with a higher limit.",
            field="amount",
        )
