"""The automatic mail that has been queued."""

from outreach.models import AutomaticMail
from tests.factories import as_sent


def topics():
    return list(AutomaticMail.objects.order_by("pk").values_list("topic", flat=True))


def last_mail():
    """As a `ClaimMessage` that has left."""
    return as_sent(AutomaticMail.objects.order_by("pk").last().link)
