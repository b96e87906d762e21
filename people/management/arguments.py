"""Finding the user that a command line names."""

from accounts.errors import Invalid
from accounts.models import User


def user_named(username: str) -> User:
    if user := User.objects.filter(username__iexact=username).first():
        return user
    raise Invalid("no_such_user", f"There is no user {username}.")
