"""The files of a message that is still being written. They are not evidence, and losing them changes no claim."""

import uuid

from django.conf import settings
from django.db import models
from django.utils import timezone

from claims.models.claims import Claim


class DraftFile(models.Model):
    """An attachment, or the preview, of a message that is still being written. A browser cannot refill a file field."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    claim = models.ForeignKey(Claim, models.CASCADE, related_name="+", db_index=False)
    author = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+", db_index=False)
    is_preview = models.BooleanField(default=False)
    filename = models.CharField(max_length=255)
    content_type = models.TextField()
    content = models.BinaryField()
    created_at = models.DateTimeField(default=timezone.now, db_index=True)

    def __str__(self) -> str:
        return self.filename
