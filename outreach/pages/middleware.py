"""What holds for every response under /answer/, including those that Django or another middleware makes."""

from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse

from outreach.pages.rendering import content_security_policy, render_for_anyone

Handler = Callable[[HttpRequest], HttpResponse]


def answer_page_middleware(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        if not request.path_info.startswith("/answer/"):
            return get_response(request)
        # The page is the same for everybody, so a staff session in the same browser is not looked at.
        request.COOKIES.pop(settings.SESSION_COOKIE_NAME, None)
        response = get_response(request)
        if response.status_code == 400 or response.status_code >= 500:  # The portal's error pages are for staff.
            response = render_for_anyone("trouble", status=response.status_code)
        response["Cache-Control"] = "no-store"
        response["Referrer-Policy"] = "no-referrer"
        response["X-Robots-Tag"] = "noindex, nofollow, noarchive"
        response["X-Content-Type-Options"] = "nosniff"
        response["Content-Security-Policy"] = content_security_policy()
        return response

    return middleware
