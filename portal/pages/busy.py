"""The page for a change that gave up waiting for a lock, in the portal and in the admin."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.deprecation import MiddlewareMixin

from audit.trail import is_lock_timeout


class LockTimeoutMiddleware(MiddlewareMixin):
    def process_exception(self, request: HttpRequest, exception: Exception) -> HttpResponse | None:
        if not is_lock_timeout(exception):
            return None
        response = render(request, "503.html", status=503)
        response["Retry-After"] = "5"
        return response
