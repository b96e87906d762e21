from django.urls import include, path

from claims.pages import claims, compose, mail, offers, parties, waiting

_claim = [
    path("", claims.claim_detail, name="claim_detail"),
    path("edit/", claims.claim_edit, name="claim_edit"),
    path("hold/", claims.claim_hold, name="claim_hold"),
    path("reopen/", claims.claim_reopen, name="claim_reopen"),
    path("close/", claims.claim_close, name="claim_close"),
    path("note/", claims.claim_note, name="claim_note"),
    path("upload/", claims.claim_upload, name="claim_upload"),
    path("read/", offers.replies_read, name="replies_read"),
    path("compose/", compose.compose, name="compose"),
    path("compose/<uuid:draft_id>/", compose.compose_preview, name="compose_preview"),
    path("parties/new/", parties.party_new, name="party_new"),
    path("parties/<int:party_id>/", parties.party_edit, name="party_edit"),
    path("parties/<int:party_id>/remove/", parties.party_remove, name="party_remove"),
    path("offers/<uuid:payment_id>/withdraw/", offers.offer_withdraw, name="offer_withdraw"),
    path("offers/<uuid:payment_id>/stop/", waiting.payment_stop, name="payment_stop"),
    path("messages/<int:message_id>/retry/", offers.message_retry, name="message_retry"),
    path("messages/<int:message_id>/resolve/", offers.message_resolve, name="message_resolve"),
    path("messages/<int:message_id>/dismiss/<slug:topic>/", offers.warning_dismiss, name="warning_dismiss"),
]

urlpatterns = [
    path("claims/", claims.claim_list, name="claim_list"),
    path("claims/new/", claims.claim_new, name="claim_new"),
    path("claims/<int:pk>/", include(_claim)),
    path("payments/waiting/", waiting.waiting_list, name="waiting_list"),
    path("messages/<int:message_id>/", mail.message_detail, name="message_detail"),
    path("messages/<int:message_id>/frame/", mail.message_frame, name="message_frame"),
    path("messages/<int:message_id>/files/<int:file_id>/", mail.message_attachment, name="message_attachment"),
    path("replies/<int:pk>/", mail.reply_detail, name="reply_detail"),
    path("replies/<int:pk>/frame/", mail.reply_frame, name="reply_frame"),
    path("replies/<int:pk>/raw/", mail.reply_raw, name="reply_raw"),
    path("replies/<int:pk>/files/<int:number>/", mail.reply_attachment, name="reply_attachment"),
]
