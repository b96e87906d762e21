"""`Idempotency-Key`: a repeated call gets the first one's answer and changes nothing."""

import hashlib
import json
import re
from collections.abc import Callable
from datetime import timedelta
from typing import Any, cast

from django.db import transaction
from django.utils import timezone
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.errors import Invalid
from accounts.models import User
from audit.trail import chain_lock
from claims.models import IdempotentCall
from portal.api.errors import KeyReused

HEADER = "Idempotency-Key"
KEY = "[!-~]([ -~]{0,253}[!-~])?"
KEPT_FOR = timedelta(days=30)


@transaction.atomic
def call_once(request: Request, body: dict[str, Any], change: Callable[[], Response]) -> Response:
    """Run `change` in one transaction. A refusal or a crash rolls the key back too, so it can be used again."""
    key, user = request.headers.get(HEADER), cast(User, request.user)
    if key is None:
        return change()
    if not re.fullmatch(KEY, key):
        raise Invalid("bad_idempotency_key", "The key is 1 to 255 ASCII characters, such as a UUID.", field=HEADER)
    call = json.dumps([request.method, request.path, body], sort_keys=True, default=repr)
    digest = hashlib.sha256(call.encode()).hexdigest()

    # A repeat that overtakes the first call waits here, and then finds its answer.
    chain_lock(f"idempotency:{user.pk}:{key}")
    if first := IdempotentCall.objects.filter(user=user, key=key).first():
        if first.digest != digest:
            raise KeyReused("idempotency_key_reused", "This key was used for another request.", field=HEADER)
        return Response(json.loads(first.answer), first.status, headers={"Idempotent-Replayed": "true"})
    response = change()
    answer = JSONRenderer().render(response.data).decode()
    IdempotentCall.objects.create(user=user, key=key, digest=digest, status=response.status_code, answer=answer)
    return response


def calls_purge() -> None:
    IdempotentCall.objects.filter(created_at__lt=timezone.now() - KEPT_FOR).delete()
