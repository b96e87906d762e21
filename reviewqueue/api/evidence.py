"""A payment's evidence package."""

from django.db.models import QuerySet
from django.http import HttpResponse
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request

from claims.access import payments_visible
from claims.api.base import ApiView
from claims.models import Payment
from portal.api.bodies import UUID
from portal.api.views import FILE, download
from reviewqueue.evidence.export import evidence_export


class EvidenceView(ApiView):
    queryset = Payment.objects.none()
    lookup_value_regex = UUID
    noun = "payment"

    def get_queryset(self) -> QuerySet[Payment]:
        return payments_visible(self.actor)

    @extend_schema(summary="Download a payment's evidence package", responses=FILE)
    @action(["get"], detail=True)
    def evidence(self, request: Request, pk: str) -> HttpResponse:
        """A signed ZIP file. It holds the original mail only with `may_download_mail`, and each export is audited."""
        payment = self.get_object()
        return download(evidence_export(payment=payment, actor=self.actor), f"evidence-{payment.pk}.zip")
