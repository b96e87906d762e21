from django.contrib import admin
from django.urls import include, path

from config.health import healthz, readyz
from config.metrics import metrics
from mailsec.transport.webhook import graph_mail
from people.pages import preferences

urlpatterns = [
    path("healthz", healthz),
    path("readyz", readyz),
    path("metrics", metrics),
    path("webhooks/graph-mail", graph_mail),
    path("accounts/", include("allauth.urls")),
    path("admin/", admin.site.urls),
    path("preferences/", preferences, name="preferences"),
    path("", include("config.api_urls")),
    path("", include("claims.importing.pages")),
    path("", include("claims.urls")),
    path("", include("outreach.urls")),
    path("", include("reviewqueue.urls")),
    path("", include("reviewqueue.evidence.urls")),
]
