"""The REST API's routes."""

from django.urls import include, path, re_path
from rest_framework.routers import SimpleRouter

from claims.api.caller import CallerView, TemplateView
from claims.api.claims import ClaimView
from claims.api.messages import MessageView
from claims.api.parties import PartyView
from claims.api.payments import PaymentView
from claims.api.relay import RelayView
from claims.api.replies import ReplyView
from portal.api import errors, schema
from reviewqueue.api.evidence import EvidenceView
from reviewqueue.api.items import ReviewView

router = SimpleRouter()
router.register("claims", ClaimView, "claim")
router.register("parties", PartyView, "party")
router.register("messages", MessageView, "message")
router.register("replies", ReplyView, "reply")
router.register("payments", PaymentView, "payment")
router.register("payments", EvidenceView, "evidence")
router.register("reviews", ReviewView, "review")
router.register("templates", TemplateView, "template")
router.register("relay/mail", RelayView, "relay")
router.register("", CallerView, "caller")

urlpatterns = [
    path("api/docs/", schema.docs, name="api-docs"),
    path("api/schema/", schema.schema, name="api-schema"),
    path("api/v1/", include((router.urls, "api"))),
    re_path(r"^api/v1/", errors.no_route),
]
