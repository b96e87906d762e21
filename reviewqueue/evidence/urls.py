from uuid import UUID

from django.contrib.auth.decorators import login_required
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path
from django.utils.http import content_disposition_header
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from claims.access import payments_visible
from portal.pages.requests import SignedInRequest
from reviewqueue.evidence.export import evidence_export


@login_required
@require_POST
@never_cache
def payment_evidence(request: SignedInRequest, payment_id: UUID) -> HttpResponse:
    payment = get_object_or_404(payments_visible(request.user), pk=payment_id)
    name = f"evidence-{payment.claim.reference.replace('/', '-')}-{str(payment.pk)[:8]}.zip"
    return HttpResponse(
        evidence_export(payment=payment, actor=request.user),
        content_type="application/zip",
        headers={"Content-Disposition": content_disposition_header(True, name)},
    )


urlpatterns = [path("payments/<uuid:payment_id>/evidence/", payment_evidence, name="payment_evidence")]
