"""Mail shown in a frame on our own pages, where nothing in it may run or load."""

from django.http import HttpResponse

_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'self'; sandbox"
)


def framed(html: str) -> HttpResponse:
    """These headers replace the site's, which middleware adds only if absent."""
    return HttpResponse(html, headers={"Content-Security-Policy": _POLICY, "X-Frame-Options": "SAMEORIGIN"})
