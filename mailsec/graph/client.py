"""One mailbox's calls. Each request is made once: whether to repeat it is the caller's decision."""

import io
import time
from collections.abc import Awaitable, Callable
from contextlib import AbstractContextManager
from datetime import UTC, datetime
from functools import cached_property
from typing import Any
from urllib.parse import urlsplit

from kiota_abstractions.base_request_configuration import RequestConfiguration
from kiota_abstractions.native_response_handler import NativeResponseHandler
from kiota_http.middleware.options import ResponseHandlerOption
from msgraph.generated.models.attachment_item import AttachmentItem
from msgraph.generated.models.attachment_type import AttachmentType
from msgraph.generated.models.body_type import BodyType
from msgraph.generated.models.email_address import EmailAddress
from msgraph.generated.models.file_attachment import FileAttachment
from msgraph.generated.models.internet_message_header import InternetMessageHeader
from msgraph.generated.models.item_body import ItemBody
from msgraph.generated.models.message import Message
from msgraph.generated.models.recipient import Recipient
from msgraph.generated.models.single_value_legacy_extended_property import SingleValueLegacyExtendedProperty
from msgraph.generated.models.subscription import Subscription
from msgraph.generated.users.item.messages.item.attachments.create_upload_session import (
    create_upload_session_post_request_body as upload,
)
from msgraph.generated.users.item.messages.item.create_reply import create_reply_post_request_body as reply
from msgraph.generated.users.item.send_mail.send_mail_post_request_body import SendMailPostRequestBody

from mailsec.composing import Composed
from mailsec.graph.config import is_loopback
from mailsec.graph.errors import Failure, GraphError, answer_error
from mailsec.graph.session import Session, ensure_success
from mailsec.graph.shapes import Item, Page, Subscribed

REQUEST_SECONDS = 30
TRANSFER_SECONDS = 180
PAGE_SIZE = 200
UPLOAD_FROM = 3 * 2**20
_CHUNK = 10 * 320 * 1024
# Marks our drafts with their reference. Unlike the id and the Message-ID, it is still there after sending.
_REF = "String {7c1d5e0a-3b8f-4f56-9d27-c0a9e64b18f3} Name CountersignRef"
# Graph takes only headers that start with "x-". Exchange writes each property of this set as a header (MS-OXCMAIL).
_HEADER = "String {{00020386-0000-0000-C000-000000000046}} Name {}"
_ALWAYS_SENT = ("Auto-Submitted", "x-countersign-kind")
_NEXT = "@odata.nextLink"
_READ_WRITE = "Mail.ReadWrite"
_FIELDS = ["receivedDateTime", "conversationId", "internetMessageId", "from", "parentFolderId", "isDraft"]


class MailboxClient:
    def __init__(
        self,
        session: Session,
        address: str,
        admit: Callable[[], AbstractContextManager[Callable[[], None]]],
        request_seconds: float = REQUEST_SECONDS,
    ) -> None:
        """`admit` is held round each request that counts against the mailbox's limits.

        It yields a check for a Retry-After, which comes last: another request may get one while this one is signing in.
        """
        self._session, self.address, self._admit, self._seconds = session, address, admit, request_seconds

    def warm(self) -> None:
        """Have the SDK import what it needs, without calling anything."""

        async def load() -> None:
            self._message("-").content.to_get_request_information()
            self._user.mail_folders.by_mail_folder_id("-").messages.delta.to_get_request_information()
            self._user.send_mail.to_post_request_information(SendMailPostRequestBody())

        self._session.run(load, deadline=time.monotonic() + TRANSFER_SECONDS, role="")

    def draft_create(self, letter: Composed, *, to: str, name: str, ref: str) -> Item:
        draft = _content(letter, to, name, ref, headers=True)
        return _item(self._call(lambda: self._user.messages.post(draft, _options())))

    def reply_create(self, parent_id: str, letter: Composed, *, to: str, name: str, ref: str, headers: bool) -> Item:
        """A draft in the thread of `parent_id`. Giving it a body is what keeps Exchange from quoting the parent."""
        body = reply.CreateReplyPostRequestBody(message=_content(letter, to, name, ref, headers=headers))
        return _item(self._call(lambda: self._message(parent_id).create_reply.post(body, _options())))

    def draft_overwrite(self, draft_id: str, letter: Composed, *, to: str, name: str, ref: str) -> Item:
        """Replace whatever a reply took over from its parent, its recipients above all."""
        draft = _content(letter, to, name, ref, headers=False)
        draft.cc_recipients, draft.bcc_recipients = [], []
        return _item(self._call(lambda: self._message(draft_id).patch(draft, _options())))

    def attach(self, draft_id: str, *, filename: str, content_type: str, content: bytes, content_id: str = "") -> None:
        """With `content_id` it is shown in the body, where the HTML names it."""
        described: dict[str, Any] = {"name": filename, "content_type": content_type}
        described |= {"is_inline": True, "content_id": content_id} if content_id else {}
        if len(content) < UPLOAD_FROM:
            file = FileAttachment(**described, content_bytes=content)
            try:
                self._call(lambda: self._message(draft_id).attachments.post(file, _options()), long=True)
                return
            except GraphError as error:
                if error.status != 413:  # Just under 3 MB, base64 can take the request over its own cap.
                    raise
        item = AttachmentItem(attachment_type=AttachmentType.File, **described, size=len(content))
        body = upload.CreateUploadSessionPostRequestBody(attachment_item=item)
        started = self._call(lambda: self._message(draft_id).attachments.create_upload_session.post(body, _options()))
        url = started.get("uploadUrl") or ""
        if not (is_loopback(url) if is_loopback(self._session.url) else url.startswith("https://")):
            raise answer_error(502, "UnusableUploadUrl", "", role="")
        for start in range(0, len(content), _CHUNK):
            self._put_chunk(url, content[start : start + _CHUNK], start, len(content))

    def send(self, draft_id: str, *, before: Callable[[], None]) -> None:
        """`before` is called when every wait is over. A Retry-After that comes during it still stops the request."""
        self._send(lambda: self._message(draft_id).send.post(_options()), before)

    def send_without_copy(self, letter: Composed, *, to: str, name: str, ref: str, before: Callable[[], None]) -> None:
        """Like `send`, but with no draft and nothing in Sent Items. So nothing can show later whether it left."""
        body = SendMailPostRequestBody(message=_content(letter, to, name, ref, headers=True), save_to_sent_items=False)
        self._send(lambda: self._user.send_mail.post(body, _options()), before)

    def delete(self, message_id: str) -> None:
        self._unless_missing(lambda: self._message(message_id).delete(_options()))

    def get(self, message_id: str) -> Item | None:
        def request() -> Any:
            builder = self._message(message_id)
            return builder.get(_options(builder.MessageItemRequestBuilderGetQueryParameters(select=_FIELDS)))

        found = self._unless_missing(request)
        return _item(found) if found else None

    def find(self, *, ref: str = "", internet_message_id: str = "") -> list[Item]:
        """Drafts and copies of one of our messages, in any folder."""
        condition = (
            f"singleValueExtendedProperties/Any(ep: ep/id eq '{_REF}' and ep/value eq {_literal(ref)})"
            if ref
            else f"internetMessageId eq {_literal(internet_message_id)}"
        )
        return self._list(condition).items

    def received_since(self, since: datetime, link: str = "") -> Page:
        """Every folder's messages, oldest first."""
        return self._list(_since(since), link, orderby=["receivedDateTime asc"])

    def delta(self, folder: str, *, since: datetime, link: str) -> Page:
        def request() -> Any:
            builder = self._user.mail_folders.by_mail_folder_id(folder).messages.delta
            if link:
                return builder.with_url(self._absolute(link)).get(_options(paged=True))
            query = builder.DeltaRequestBuilderGetQueryParameters(filter=_since(since), select=_FIELDS)
            return builder.get(_options(query, paged=True))

        page = _page(self._call(request))
        if not page.link:
            raise answer_error(502, "NoDeltaLink", "", role="")
        return page

    def folder_id(self, folder: str) -> str:
        return str(self._call(lambda: self._user.mail_folders.by_mail_folder_id(folder).get(_options()))["id"])

    def mime(self, message_id: str, *, most: int) -> bytes:
        """The message as MIME, or its first `most` bytes."""

        async def request() -> bytes:
            described = self._message(message_id).content.to_get_request_information(_options())
            self._session.adapter.set_base_url_for_request_information(described)
            # Streamed, because the SDK's own call would hold a mail of any size in memory, twice.
            prepared = await self._session.adapter.convert_to_native_async(described)
            response = await self._session.http.send(prepared, stream=True)
            try:
                await ensure_success(response, role=_READ_WRITE)
                content = io.BytesIO()
                async for chunk in response.aiter_bytes():
                    content.write(chunk[: most - content.tell()])
                    if content.tell() >= most:
                        break
                return content.getvalue()
            finally:
                await response.aclose()

        return self._call(request, long=True)

    def subscribe(self, folder: str, *, url: str, client_state: str, until: datetime) -> Subscribed:
        wanted = Subscription(
            change_type="created",
            resource=self.resource(folder),
            notification_url=url,
            lifecycle_notification_url=url,
            client_state=client_state,
            expiration_date_time=until,
        )
        return _subscribed(self._manage(lambda all_: all_.post(wanted, _options())))

    def subscription_ids(self, folder: str) -> list[str]:
        """The application's subscriptions to this folder."""
        pages = [self._manage(lambda all_: all_.get(_options()))]
        while _NEXT in pages[-1]:
            pages.append(self._manage(lambda all_: all_.with_url(self._absolute(pages[-1][_NEXT])).get(_options())))
        wanted = _plain(self.resource(folder))
        return [each["id"] for page in pages for each in page["value"] if _plain(each.get("resource") or "") == wanted]

    def subscription_get(self, subscription_id: str) -> Subscribed:
        return _subscribed(self._manage(lambda all_: all_.by_subscription_id(subscription_id).get(_options())))

    def subscription_renew(self, subscription_id: str, *, until: datetime) -> Subscribed:
        change = Subscription(expiration_date_time=until)
        return _subscribed(
            self._manage(lambda all_: all_.by_subscription_id(subscription_id).patch(change, _options()))
        )

    def unsubscribe(self, subscription_id: str) -> None:
        try:
            self._manage(lambda all_: all_.by_subscription_id(subscription_id).delete(_options()))
        except GraphError as error:
            if error.failure != Failure.NOT_FOUND:
                raise

    def resource(self, folder: str) -> str:
        return f"users/{self.address}/mailFolders('{folder}')/messages"

    @cached_property
    def _user(self) -> Any:
        return self._session.sdk.users.by_user_id(self.address)

    def _message(self, message_id: str) -> Any:
        return self._user.messages.by_message_id(message_id)

    def _call(self, request: Callable[[], Awaitable[Any]], *, long: bool = False) -> Any:
        with self._admit() as ensure_not_paused:
            self._sign_in()
            ensure_not_paused()
            deadline = time.monotonic() + (TRANSFER_SECONDS if long else self._seconds)
            return self._session.run(request, deadline=deadline, role=_READ_WRITE)

    def _send(self, request: Callable[[], Awaitable[Any]], before: Callable[[], None]) -> None:
        with self._admit() as ensure_not_paused:
            self._sign_in()
            deadline = time.monotonic() + self._seconds
            before()
            ensure_not_paused()
            self._session.run(request, deadline=deadline, role="Mail.Send")

    def _sign_in(self) -> None:
        self._session.run(self._session.sign_in, deadline=time.monotonic() + REQUEST_SECONDS, role="")

    def _manage(self, request: Callable[[Any], Awaitable[Any]]) -> Any:
        """Subscriptions are served by Graph, not Exchange, and so are outside the mailbox's limits."""
        session, deadline = self._session, time.monotonic() + REQUEST_SECONDS
        return session.run(lambda: request(session.sdk.subscriptions), deadline=deadline, role="Mail.Read")

    def _unless_missing(self, request: Callable[[], Awaitable[Any]]) -> Any:
        try:
            return self._call(request)
        except GraphError as error:
            if error.failure != Failure.NOT_FOUND:
                raise
            return None

    def _list(self, condition: str, link: str = "", orderby: list[str] | None = None) -> Page:
        def request() -> Any:
            builder = self._user.messages
            if link:
                return builder.with_url(self._absolute(link)).get(_options())
            query = builder.MessagesRequestBuilderGetQueryParameters(
                filter=condition, select=_FIELDS, top=PAGE_SIZE, orderby=orderby
            )
            return builder.get(_options(query))

        return _page(self._call(request))

    def _absolute(self, link: str) -> str:
        origin = urlsplit(self._session.url)
        return f"{origin.scheme}://{origin.netloc}/{_relative(link).lstrip('/')}"

    def _put_chunk(self, url: str, chunk: bytes, start: int, size: int) -> None:
        # The URL is its own credential, and Outlook refuses a request that brings another.
        headers = {
            "Content-Type": "application/octet-stream",
            "Content-Range": f"bytes {start}-{start + len(chunk) - 1}/{size}",
        }
        self._call(lambda: self._session.http.put(url, content=chunk, headers=headers), long=True)


def _options(query: Any = None, *, paged: bool = False) -> Any:
    # Answers are taken as JSON. The SDK's models cost 11 ms for each message read, and 2 s and 30 MB for the first.
    native = ResponseHandlerOption(NativeResponseHandler())
    options: Any = RequestConfiguration(query_parameters=query, options=[native])
    options.headers.add("Prefer", 'IdType="ImmutableId"')
    if paged:
        options.headers.add("Prefer", f"odata.maxpagesize={PAGE_SIZE}")
    return options


def _content(letter: Composed, to: str, name: str, ref: str, *, headers: bool) -> Any:
    custom = {header: value for header, value in letter.headers if headers and header.startswith("x-")}
    properties = {_HEADER.format(each): value for each, value in letter.headers if each in {*_ALWAYS_SENT} - {*custom}}
    properties[_REF] = ref
    return Message(
        subject=letter.subject,
        body=ItemBody(content_type=BodyType.Html, content=letter.html),
        to_recipients=[Recipient(email_address=EmailAddress(address=to, name=name))],
        reply_to=[Recipient(email_address=EmailAddress(address=letter.reply_to))],
        internet_message_id=letter.message_id,
        internet_message_headers=[InternetMessageHeader(name=each, value=custom[each]) for each in custom] or None,
        single_value_extended_properties=[
            SingleValueLegacyExtendedProperty(id=each, value=value) for each, value in properties.items()
        ],
    )


def _item(message: dict[str, Any]) -> Item:
    if not message.get("id"):
        raise answer_error(502, "NoMessageId", "", role="")
    sender = ((message.get("from") or {}).get("emailAddress") or {}).get("address") or ""
    received = message.get("receivedDateTime")
    return Item(
        id=message["id"],
        received_at=datetime.fromisoformat(received) if received else None,
        conversation_id=_storable(message.get("conversationId") or "", 512),
        internet_message_id=_storable(message.get("internetMessageId") or "", 512),
        sender=_storable(sender.lower(), 320),
        folder_id=message.get("parentFolderId") or "",
        is_draft=bool(message.get("isDraft")),
        removed="@removed" in message,
    )


def _storable(text: str, limit: int) -> str:
    """A sender chooses this text. If PostgreSQL refused it, the whole page of mail would fail on every try."""
    return text[:limit].replace("\0", "").encode(errors="replace").decode()


def _page(answer: dict[str, Any]) -> Page:
    link = answer.get(_NEXT) or answer.get("@odata.deltaLink") or ""
    return Page([_item(each) for each in answer.get("value") or []], _relative(link), more=bool(answer.get(_NEXT)))


def _subscribed(answer: dict[str, Any]) -> Subscribed:
    return Subscribed(
        id=answer["id"],
        url=answer.get("notificationUrl") or "",
        lifecycle_url=answer.get("lifecycleNotificationUrl") or "",
        expires_at=datetime.fromisoformat(answer["expirationDateTime"]),
        client_state=answer.get("clientState") or "",
    )


def _relative(link: str) -> str:
    return urlsplit(link)._replace(scheme="", netloc="").geturl()


def _plain(resource: str) -> str:
    """Graph spells a resource in several ways."""
    return resource.lower().replace("('", "/").replace("')", "").replace("%40", "@").strip("/")


def _since(moment: datetime) -> str:
    return f"receivedDateTime ge {moment.astimezone(UTC):%Y-%m-%dT%H:%M:%S}Z"


def _literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
