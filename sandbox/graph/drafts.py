"""Writing and sending mail."""

import base64
import copy
import re
import time

from aiohttp import web

from sandbox.contents import body_of, mime_of
from sandbox.graph.attachments import attachment_from_json, attachment_store
from sandbox.graph.call import Call, member, objects
from sandbox.graph.errors import GraphError, bad_request
from sandbox.graph.shapes import message_json
from sandbox.journal import Json
from sandbox.limits import RECIPIENTS_A_MESSAGE
from sandbox.markup import html_body
from sandbox.mime_reading import MAX_HEADER_BYTES, Address, Head, read_content
from sandbox.mime_writing import new_message_id
from sandbox.replies import outlook_quote
from sandbox.store import Message

_RECIPIENTS = {"toRecipients": "to", "ccRecipients": "cc", "bccRecipients": "bcc", "replyTo": "reply_to"}
_EDITABLE_AFTER_SENDING = {"isread", "categories", "importance", "flag", "singlevalueextendedproperties", "@odata.type"}
_ADDRESS = re.compile(r"[^\s@<>,;\"]{1,64}@[^\s@<>,;\"]+")
_PROPERTY_ID = re.compile(r"\w+ (\{[0-9a-f-]{36}\} (Name .+|Id 0x[0-9a-f]+)|0x[0-9a-f]+)", re.I)


async def draft_create(call: Call) -> web.Response:
    draft = _draft_from_mime(call) if _is_mime(call) else _draft_from_json(call, call.json())
    call.world.store.add(draft)
    return web.json_response(message_json(call, draft), status=201)


async def reply_create(call: Call) -> web.Response:
    original, data, world = call.message, call.json(), call.world
    changes: Json = member(data, "message", dict, {})
    comment = member(data, "comment", str, "")
    if original.is_draft:
        raise bad_request("A draft cannot be replied to.", "ErrorInvalidReferenceItem")
    if comment and changes.get("body") is not None:
        raise bad_request("Give either comment or message.body, not both.", "SameBodyAndComment")
    if "internetmessageheaders" in changes and not world.switches.reply_accepts_headers:
        raise bad_request("Headers cannot be set on a reply.", "InvalidInternetMessageHeaderCollection")
    draft = _new_draft(call)
    draft.conversation_id = original.conversation_id
    draft.references = [*original.references, original.internet_message_id]
    draft.subject = "RE: " + re.sub(r"^(re:\s*)+", "", original.subject, flags=re.I)
    author = [original.sender] if original.sender else []
    draft.to = (original.reply_to if world.switches.reply_addresses_reply_to else []) or author
    if changes.get("body") is None:
        head = Head(mime_of(original, world.journal))
        quoted = outlook_quote(head, html_body(body_of(original, world.journal).as_html()))
        _set_body(call, draft, "html", f"<html><body>{comment}{quoted}</body></html>")
    _apply(call, draft, changes, creating=True)
    world.store.add(draft)
    return web.json_response(message_json(call, draft), status=201)


async def message_update(call: Call) -> web.Response:
    data = call.json()
    # A copy, so that a refused request changes nothing.
    changed = copy.deepcopy(call.message if set(data) <= _EDITABLE_AFTER_SENDING else call.draft)
    _apply(call, changed, data, creating=False)
    message = call.message
    vars(message).update(vars(changed))
    call.world.store.update(message, only_read_state=set(data) - {"@odata.type"} == {"isread"})
    return web.json_response(message_json(call, message))


async def draft_send(call: Call) -> web.Response:
    message, world = call.message, call.world
    if not message.raw:
        _ensure_sendable(call, message)
        world.transport.send(message)
    elif world.switches.second_send_delivers:
        world.transport.depart(message)
    elif not world.switches.second_send_accepted:
        raise bad_request("This message has already been submitted.", "ErrorInvalidOperation")
    return web.Response(status=202)


async def mail_send(call: Call) -> web.Response:
    if _is_mime(call):
        draft = _draft_from_mime(call)
    else:
        data = call.json()
        draft = _draft_from_json(call, member(data, "message", dict, {}))
        draft.keep_copy = str(data.get("savetosentitems")).lower() != "false"
    _ensure_sendable(call, draft)
    with call.world.journal.atomic():
        call.world.store.add(draft)
        call.world.transport.send(draft)
    return web.Response(status=202)


def _ensure_sendable(call: Call, draft: Message) -> None:
    recipients = [address for _, address in draft.to + draft.cc + draft.bcc]
    if not recipients or not all(_ADDRESS.fullmatch(address) for address in recipients):
        raise bad_request("The message needs recipients, each with a valid address.", "ErrorInvalidRecipients")
    if len(recipients) > RECIPIENTS_A_MESSAGE:
        raise bad_request(f"A message may have {RECIPIENTS_A_MESSAGE} recipients.", "ErrorInvalidRecipients")
    if draft.sender and draft.sender[1].lower() != draft.mailbox:
        raise GraphError(403, "ErrorSendAsDenied", "A mailbox sends only from its own address, without a plus tag.")
    if call.world.options.limited and not call.mailbox.limits.recipients_allowed(time.time(), len(recipients)):
        raise GraphError(429, "ErrorExceededMessageLimit", "The mailbox has written to 10,000 recipients in a day.")


def _is_mime(call: Call) -> bool:
    return call.request.content_type == "text/plain"


def _new_draft(call: Call) -> Message:
    address = call.mailbox.address
    return Message(
        address, call.folder or "drafts", new_message_id(), is_draft=True, is_read=True, sender=["", address]
    )


def _draft_from_json(call: Call, data: Json) -> Message:
    draft = _new_draft(call)
    _apply(call, draft, data, creating=True)
    return draft


def _draft_from_mime(call: Call) -> Message:
    """Exchange stores properties, not MIME, so what leaves is built again from these."""
    try:
        raw = base64.b64decode(b"".join(call.body.split()), validate=True)
    except ValueError:
        raw = b""
    if not raw:
        raise bad_request("MIME must be sent as base64.", "ErrorMimeContentInvalidBase64String")
    draft, head, content = _new_draft(call), Head(raw), read_content(raw)
    draft.subject = head.text("subject")
    draft.sender = next(iter(head.addresses("from")), draft.sender)
    draft.to, draft.cc, draft.bcc, draft.reply_to = map(head.addresses, ("to", "cc", "bcc", "reply-to"))
    draft.references = list(dict.fromkeys(head.message_ids("references") + head.message_ids("in-reply-to")))
    draft.headers = [[name, value] for name, value in head.items if name.lower().startswith("x-")]
    draft.attachments = [attachment_store(call, each) for each in content.attachments]
    if head.get("message-id") and call.world.switches.message_id_kept_on_draft:
        draft.internet_message_id = head.get("message-id")
    _set_body(call, draft, "html" if content.html else "text", content.html or content.text or "")
    return draft


def _apply(call: Call, message: Message, data: Json, *, creating: bool) -> None:
    if data.get("internetmessageheaders") is not None:
        if not creating:
            raise bad_request("Headers can be set only when a message is created.", "ErrorInvalidPropertySet")
        message.headers = _headers(call, objects(data, "internetMessageHeaders"))
    message.subject = member(data, "subject", str, message.subject)
    message.is_read = member(data, "isRead", bool, message.is_read)
    message.importance = member(data, "importance", str, message.importance).lower()
    message.categories = member(data, "categories", list, message.categories)
    if call.world.switches.message_id_kept_on_draft:
        message.internet_message_id = member(data, "internetMessageId", str, "") or message.internet_message_id
    for name, attribute in _RECIPIENTS.items():
        if name.lower() in data:
            setattr(message, attribute, [_address(each) for each in objects(data, name)])
    if author := member(data, "from", dict, {}):
        message.sender = _address(author)
    for each in objects(data, "singleValueExtendedProperties"):
        if not _PROPERTY_ID.fullmatch(member(each, "id", str, "")):
            raise bad_request("An extended property's id is like 'String {guid} Name x'.", "ErrorInvalidProperty")
        message.properties[each["id"]] = member(each, "value", str, "")
    if body := member(data, "body", dict, {}):
        kind = member(body, "contentType", str, "text").lower()
        if kind not in ("text", "html"):
            raise bad_request("body.contentType must be text or html.", "RequestBodyRead")
        _set_body(call, message, kind, member(body, "content", str, ""))
    message.attachments += [attachment_from_json(call, each) for each in objects(data, "attachments")]


def _set_body(call: Call, message: Message, kind: str, content: str) -> None:
    message.body_type, message.body = kind, call.world.journal.blob_write(content.encode(errors="replace"))


def _address(recipient: Json) -> Address:
    inner: Json = member(recipient, "emailAddress", dict, {})
    return [member(inner, "name", str, ""), member(inner, "address", str, "")]


def _headers(call: Call, items: list[Json]) -> list[list[str]]:
    headers = [[member(item, "name", str, ""), member(item, "value", str, "")] for item in items]
    if not 1 <= len(headers) <= 5 or sum(len(name) + len(value) for name, value in headers) > MAX_HEADER_BYTES:
        raise bad_request("Give one to five headers, of 256 KB in all.", "InvalidInternetMessageHeaderCollection")
    for name, value in headers:
        if not re.fullmatch(r"[xX]-[!-9;-~]+", name):
            raise bad_request(f"The header name {name!r} must start with 'x-'.", "InvalidInternetMessageHeader")
        if len(value) > 995 and call.world.switches.header_values_capped:
            raise bad_request(f"The value of {name} is over 995 characters.", "InvalidInternetMessageHeader")
    return headers
