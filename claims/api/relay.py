"""Where a relay hands in mail. No other token may, since whoever can write the headers can forge a proven reply."""

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from claims.api.base import ApiView
from claims.services.relays import mail_relay, relay_of
from mailsec.reading.limits import MAIL_BYTES
from portal.api.bodies import read_file
from portal.api.views import MAIL_FILE

# A header, because the address holds a token and proxies log query strings.
_RECIPIENT = OpenApiParameter(
    "Envelope-To", location=OpenApiParameter.HEADER, required=True, description="The address given in RCPT TO."
)


class ReceiptSerializer(serializers.Serializer):
    mail_id = serializers.IntegerField()
    duplicate = serializers.BooleanField(help_text="The same mail had arrived before, and nothing was added.")


class RelayView(ApiView):
    def check_caller(self) -> None:
        relay_of(self.actor)

    @extend_schema(
        summary="Hand in a mail",
        request=MAIL_FILE,
        parameters=[_RECIPIENT],
        responses={201: ReceiptSerializer, 200: ReceiptSerializer},
    )
    def create(self, request: Request) -> Response:
        """For a relay's token only. The body is raw MIME. After a 2xx it is stored; after anything else, keep it."""
        raw = read_file(request, limit=MAIL_BYTES.most)
        mail, is_new = mail_relay(raw=raw, recipient=request.headers.get(_RECIPIENT.name, ""), actor=self.actor)
        return Response({"mail_id": mail.pk, "duplicate": not is_new}, 201 if is_new else 200)
