"""Signing keys. Their pages are in `claims` because they count and reissue offers, which `mailsec` cannot import."""

from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html_join

from accounts.errors import Conflict
from accounts.models import User
from claims.services.reissues import key_dependents, offers_reissue, offers_stranded
from mailsec.keys import key_revoke, key_rotate
from mailsec.models import SigningKey
from portal.admin.base import BaseAdmin, Button, page_of, user_of
from portal.admin.display import badge, moment, plural
from portal.admin.records import MailboxFilter

State = SigningKey.State
# Offers reissued by one click, so that the request ends before a proxy times it out.
REISSUE_AT_ONCE = 200


@admin.register(SigningKey)
class SigningKeyAdmin(BaseAdmin):
    mailbox_path = "mailbox"
    intro = "The active key signs. A retired key verifies until its last token expires. A revoked key proves nothing."
    list_display = ("key", "of_mailbox", "standing", "made", "retired", "revoked", "change")
    list_filter = (MailboxFilter, "state")
    list_select_related = ("mailbox",)
    ordering = ("mailbox__address", "-number")
    fields = ("of_mailbox", "standing", "depends", "made", "retired", "revoked")
    buttons = (
        Button("rotate", "Rotate", lambda user, key: key.state == State.ACTIVE),
        Button("revoke", "Revoke", lambda user, key: key.state != State.REVOKED),
        Button("reissue", "Reissue offers", lambda user, key: key.state == State.REVOKED),
    )

    def get_list_display(self, request: HttpRequest) -> Any:
        return self.list_display if user_of(request).is_staff else self.list_display[:-1]

    def chain_of(self, row: SigningKey) -> str:
        return row.mailbox.chain

    def title_of(self, row: SigningKey) -> str:
        return f"Key {row} of {row.mailbox}"

    def rotate(self, request: HttpRequest, key: SigningKey) -> HttpResponse:
        if key.state != State.ACTIVE:
            raise Conflict("key_not_active", f"{key} no longer signs, so there is nothing to rotate.")
        if request.method != "POST":
            effect = f"New mail will be signed with a new key. {key} goes on verifying, so no reply is affected."
            title = f"Rotate the key of {key.mailbox}?"
            return self.ask(request, key, title, self.depends(key), effect, verb="Rotate the key")
        new = key_rotate(mailbox=key.mailbox, actor=user_of(request))
        messages.success(request, f"{key.mailbox} now signs with {new}. Mail already sent stays valid.")
        return redirect("admin:mailsec_signingkey_changelist")

    def revoke(self, request: HttpRequest, key: SigningKey) -> HttpResponse:
        if request.method != "POST":
            return self.ask(
                request,
                key,
                f"Revoke {key} of {key.mailbox}?",
                self.depends(key),
                "From this moment replies to them go to review, and pay only after a call-back. This cannot be undone: "
                "do it if the key may have leaked. The next page offers to send the open offers again.",
                "A new key takes over the signing." if key.state == State.ACTIVE else "",
                verb=f"Revoke {key}",
                danger=True,
            )
        key_revoke(key=key, actor=user_of(request))
        messages.success(request, f"{key} is revoked.")
        return redirect(page_of(key, "reissue" if offers_stranded(key).exists() else "change"))

    def reissue(self, request: HttpRequest, key: SigningKey) -> HttpResponse:
        if request.method != "POST":
            if not (stranded := offers_stranded(key).count()):
                return self.ask(request, key, "Nothing to reissue", "No open offer is left without a valid message.")
            effect = "Each party gets the same offer again, signed with the active key. It still pays only once."
            title = f"Reissue {plural(stranded, 'open offer')} of {key}?"
            return self.ask(request, key, title, effect, verb="Reissue the offers")
        result = offers_reissue(key=key, most=REISSUE_AT_ONCE, actor=user_of(request))
        messages.success(request, f"Reissued {plural(result.sent, 'offer')}.")
        if result.refused:
            messages.warning(request, f"Not reissued: {len(result.refused)}. {' '.join(result.refused[:10])}")
        return redirect(page_of(key, "reissue" if result.more else "change"))

    @admin.display(description="depending on it")
    def depends(self, key: SigningKey) -> str:
        found = key_dependents(key)
        if not found.messages:
            return f"No open message depends on {key}."
        last = "Some never expire." if found.never_expiring else f"The last expires on {found.last_expiry:%d %B %Y}."
        verb = "depends" if found.messages == 1 else "depend"
        offers = plural(found.offers, "open offer")
        return f"{plural(found.messages, 'open message')} {verb} on {key}, with {offers}. {last}"

    def key(self, key: SigningKey) -> str:
        return str(key)

    @admin.display(description="mailbox")
    def of_mailbox(self, key: SigningKey) -> str:
        return key.mailbox.address

    @admin.display(description="state")
    def standing(self, key: SigningKey) -> str:
        return badge(key.state)

    def made(self, key: SigningKey) -> str:
        return moment(key.created_at)

    def retired(self, key: SigningKey) -> str:
        return moment(key.retired_at)

    def revoked(self, key: SigningKey) -> str:
        return moment(key.revoked_at)

    @admin.display(description="actions")
    def change(self, key: SigningKey) -> str:
        offered = ((page_of(key, b.name), b.label) for b in self.buttons if b.offered(User(), key))
        return format_html_join(" ", '<a class="tool" href="{}">{}</a>', offered)
