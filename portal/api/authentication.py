"""Who is calling: a service user, named by one of our tokens or by an identity provider's JWT."""

from django.utils import timezone
from knox.crypto import hash_token
from knox.models import get_token_model
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed, NotAuthenticated
from rest_framework.request import Request

from accounts.models import User
from portal.api.jwts import jwt_username


class BearerAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, None] | None:
        words = request.headers.get("Authorization", "").split()
        if not words:
            return None
        if len(words) != 2 or words[0].lower() != "bearer":
            raise NotAuthenticated("Send the header `Authorization: Bearer TOKEN`.")
        token = words[1]
        user = User.objects.filter(username=jwt_username(token)).first() if token.count(".") == 2 else _owner(token)
        if user is None or not (user.is_active and user.is_service):
            raise AuthenticationFailed("This token does not belong to an active service user.", "not_a_service_user")
        return user, None

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


def _owner(token: str) -> User:
    # Not knox's own check, which deletes expired tokens on sight: that would be a change with no audit row.
    row = get_token_model().objects.select_related("user").filter(digest=hash_token(token)).first()
    if row is None:
        raise AuthenticationFailed("This token is not known. It may have been revoked.", "bad_token")
    if row.expiry is None or row.expiry <= timezone.now():
        raise AuthenticationFailed(
            "This token has expired or was revoked. Ask an admin for a new one.", "token_expired"
        )
    user: User = row.user
    return user
