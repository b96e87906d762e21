from people.admin import api_tokens, users  # noqa: F401
