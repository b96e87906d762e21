"""Secrets, sign-in, the admin site and the browser's protections."""

from urllib.parse import urlsplit

from csp.constants import NONE, SELF
from django.core.exceptions import ImproperlyConfigured

from config.settings.base import CACHES, INSTALLED_APPS, MIDDLEWARE, PORTAL_URL
from config.settings.environment import env, required
from config.settings.graph import GRAPH_WEBHOOK_URL
from config.settings.oidc import read_providers
from config.settings.tasks import CELERY_BEAT_SCHEDULE
from mailsec.graph.config import WEBHOOK_PATH

_portal = urlsplit(PORTAL_URL)
_https = _portal.scheme == "https"


def _number(name: str, default: int, *, least: int) -> int:
    text = env.ENVIRON.get(name, "").strip() or str(default)
    if not text.isdecimal() or int(text) < least:
        raise ImproperlyConfigured(f"{name} must be a whole number, {least} or more.")
    return int(text)


DEBUG = False
SECRET_KEY = required("COUNTERSIGN_SECRET_KEY", "the long random value that signs sessions")
if _https and (len(SECRET_KEY) < 50 or len(set(SECRET_KEY)) < 5):
    raise ImproperlyConfigured("COUNTERSIGN_SECRET_KEY is too weak. Make one with `openssl rand -hex 32`.")

# `accounts.root_keys` reads these, and `config.startup` stops a process that has none or the wrong one.
ROOT_KEYS = [key for key in env.ENVIRON.get("COUNTERSIGN_ROOT_KEY", "").split(",") if key.strip()]
ROOT_KEY_SOURCES = {
    name: value
    for name in ("COUNTERSIGN_ROOT_KEY_FILE", "COUNTERSIGN_ROOT_KEY_SECRET_ID", "COUNTERSIGN_ROOT_KEY_SSM_PARAMETER")
    if (value := env.ENVIRON.get(name, "").strip())
}

ALLOWED_HOSTS = [_portal.hostname, "localhost", "127.0.0.1", *env.list("COUNTERSIGN_ALLOWED_HOSTS", default=[])]
if GRAPH_WEBHOOK_URL:
    ALLOWED_HOSTS.append(urlsplit(GRAPH_WEBHOOK_URL).hostname)
CSRF_TRUSTED_ORIGINS = [f"{_portal.scheme}://{_portal.netloc}"]
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = _https
# Browsers share cookies between the ports of one host, and several demos can run on one.
SESSION_COOKIE_NAME = f"countersign_session{_portal.port or ''}"
CSRF_COOKIE_NAME = f"countersign_csrf{_portal.port or ''}"
ANSWER_COOKIE_NAME = f"countersign_answer{_portal.port or ''}"

ALLAUTH_TRUSTED_PROXY_COUNT = _number("COUNTERSIGN_PROXY_COUNT", 1 if _https else 0, least=0)
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if _https and ALLAUTH_TRUSTED_PROXY_COUNT else None
ANSWER_RATE_LIMIT = _number("COUNTERSIGN_ANSWER_RATE_LIMIT", 120, least=1)
SECURE_SSL_HOST = _portal.netloc
SECURE_HSTS_SECONDS = 365 * 86_400 if _https else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = _https
# Probes come over plain HTTP from inside the network.
PROBE_PATHS = ("/healthz", "/readyz", "/metrics")
# Graph posts only over https, whatever a proxy says of it, and would take a redirect for a failure.
SECURE_REDIRECT_EXEMPT = [f"^{path[1:]}$" for path in (*PROBE_PATHS, WEBHOOK_PATH)]

CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": [SELF],
        "base-uri": [NONE],
        "object-src": [NONE],
        "frame-ancestors": [NONE],
    }
}

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
]
LOGIN_URL = ACCOUNT_LOGOUT_REDIRECT_URL = "account_login"
LOGIN_REDIRECT_URL = "/"
SESSION_IDLE_SECONDS = 60 * _number("COUNTERSIGN_IDLE_MINUTES", 30, least=2)
SESSION_COOKIE_AGE = 3600 * _number("COUNTERSIGN_SESSION_HOURS", 12, least=1)

ACCOUNT_ADAPTER = "accounts.sign_in.adapters.AccountAdapter"
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_SESSION_REMEMBER = False
# Only failures count: a whole office signs in from one address.
ACCOUNT_RATE_LIMITS = {"login": None, "login_failed": "30/m/ip,5/5m/key"}

TOTP_REQUIRED = env.bool("COUNTERSIGN_REQUIRE_TOTP", default=False)
MFA_ADAPTER = "accounts.sign_in.adapters.TotpAdapter"
MFA_SUPPORTED_TYPES = ["totp", "recovery_codes"]
MFA_TOTP_ISSUER = "Countersign"
MFA_TOTP_TOLERANCE = 1
MFA_ALLOW_UNVERIFIED_EMAIL = True  # Nobody signs in by email address, so there is none to verify.

SOCIALACCOUNT_ADAPTER = "people.oidc.OidcAdapter"
SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": read_providers(env.ENVIRON)}}

INSTALLED_APPS[INSTALLED_APPS.index("django.contrib.admin")] = "config.admin.apps.AdminConfig"
CACHES["default"]["BACKEND"] = "accounts.sign_in.cache.SignInSafeRedisCache"
MIDDLEWARE.insert(0, "config.probes.probe_host_middleware")
MIDDLEWARE.insert(1, "outreach.pages.middleware.answer_page_middleware")
MIDDLEWARE.append("accounts.sign_in.middleware.SignInMiddleware")

CELERY_INCLUDE = ["config.startup", "config.upkeep"]
CELERY_BEAT_SCHEDULE |= {
    "checkpoint": {"task": "upkeep.checkpoint", "schedule": _number("COUNTERSIGN_CHECKPOINT_SECONDS", 300, least=1)},
    "keys-rotate": {"task": "upkeep.keys_rotate", "schedule": 600},
    "sessions-clear": {"task": "upkeep.sessions_clear", "schedule": 3600},
}
