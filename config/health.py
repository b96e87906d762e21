"""Answers for load balancers and process supervisors."""

from django.db import Error
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from mailsec.models import Mailbox


@require_safe
@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    """Liveness. It checks no database or broker, because restarting this process would not mend those."""
    return JsonResponse({"status": "ok"})


@require_safe
@never_cache
def readyz(request: HttpRequest) -> JsonResponse:
    """Readiness. That needs PostgreSQL but not Redis: with Redis down, work is still recorded and is done later."""
    try:
        Mailbox.objects.exists()
    except Error:
        return JsonResponse({"status": "The database does not answer, or has not been migrated."}, status=503)
    return JsonResponse({"status": "ok"})
