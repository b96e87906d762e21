"""The Django project: apps, database, pages."""

from pathlib import Path
from typing import Any

from config.settings.environment import env, required

BASE_DIR = Path(__file__).resolve().parents[2]

PORTAL_URL = required("COUNTERSIGN_URL", "the address at which people open the portal").rstrip("/")
REDIS_URL = required("REDIS_URL", "the address of Redis")

DATABASES: dict[str, dict[str, Any]] = {
    "default": {
        **env.db_url_config(required("DATABASE_URL", "the address of PostgreSQL")),
        "CONN_MAX_AGE": None,  # A burst after a quiet hour would otherwise wait for new connections.
        "CONN_HEALTH_CHECKS": True,
    }
}
# Keepalives, so that a firewall keeps an idle connection and one that has died without a word is noticed in a minute.
_CONNECTING = {"connect_timeout": 2, "keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}
DATABASES["default"]["OPTIONS"] = _CONNECTING | DATABASES["default"].get("OPTIONS", {})
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.redis.RedisCache",
        "LOCATION": REDIS_URL,
        "OPTIONS": {"socket_connect_timeout": 1, "socket_timeout": 1},
    }
}

INSTALLED_APPS = [
    "config",
    "outreach",
    "reviewqueue",
    "claims",
    "people",
    "mailsec",
    "portal",
    "audit",
    "accounts",
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.postgres",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "django_filters",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "knox",
    "pgtrigger",
    "rest_framework",
]

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "csp.middleware.CSPMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "portal.pages.busy.LockTimeoutMiddleware",
]

ROOT_URLCONF = "config.urls"
WSGI_APPLICATION = "config.wsgi.application"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [BASE_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]

# Static files are served from where they are installed, so there is no collectstatic step to forget.
STATIC_URL = "/static/"
STATICFILES_DIRS = [BASE_DIR / "templates" / "static"]
WHITENOISE_USE_FINDERS = True

LANGUAGE_CODE = "en-us"
USE_I18N = False
TIME_ZONE = "UTC"
USE_TZ = True

# Imports run one way, so these name what a lower app calls in a higher one. Each runs in the caller's transaction.
MAILSEC_VERDICT_HANDLER = "outreach.intake.verdict_handle"  # Given each stored verdict.
MAILSEC_OUTDATED_CHECK = "outreach.outdated.why_outdated"  # Asked just before automatic mail leaves.
MAILSEC_DOUBTED_ANSWER_HANDLER = "outreach.answers.answer_doubt"  # Given a page answer whose code had come back.
CLAIMS_HELD_REPLY_HANDLER = "reviewqueue.services.items.item_open"  # Given a yes whose payment was stopped.
CLAIMS_PAYMENT_HANDLER = "outreach.receipts.payment_announce"  # Given a payment that was approved or changed its state.
