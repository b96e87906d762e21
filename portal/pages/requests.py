"""For annotations: a request that has passed the sign-in check."""

from django.http import HttpRequest

from accounts.models import User


class SignedInRequest(HttpRequest):
    user: User
