"""File attachments: small ones in one request, large ones through an upload session."""

import base64
import re
import time

from aiohttp import web

from sandbox.contents import content_of, load_attachment
from sandbox.graph.call import Call, member
from sandbox.graph.errors import GraphError, bad_request, not_found
from sandbox.journal import Json
from sandbox.mime_reading import Attachment
from sandbox.store import key_new
from sandbox.times import time_text

MB = 2**20
_OCTETS = "application/octet-stream"


def attachment_store(call: Call, attachment: Attachment) -> Json:
    return {
        "id": f"AAMkAGI2{key_new()}=",
        "name": attachment.name,
        "content_type": attachment.content_type,
        "inline": attachment.inline,
        "content_id": attachment.content_id,
        "chunks": [call.world.journal.blob_write(attachment.content)],
    }


def attachment_from_json(call: Call, data: Json) -> Json:
    if member(data, "@odata.type", str, "").lstrip("#").lower() != "microsoft.graph.fileattachment":
        raise bad_request("An attachment's @odata.type must be #microsoft.graph.fileAttachment.")
    try:
        content = base64.b64decode(member(data, "contentBytes", str, ""), validate=True)
    except ValueError:
        raise bad_request("contentBytes must be base64.", "RequestBodyRead") from None
    if len(content) >= 3 * MB:
        raise GraphError(413, "RequestEntityTooLarge", "An attachment of 3 MB or more needs an upload session.")
    return attachment_store(call, _described(data, content))


def _described(data: Json, content: bytes) -> Attachment:
    name = member(data, "name", str, "").encode(errors="replace").decode()
    if not name:
        raise bad_request("An attachment needs a name.", "ErrorRequiredPropertyMissing")
    content_type, inline = member(data, "contentType", str, "") or _OCTETS, member(data, "isInline", bool, False)
    return Attachment(name, content_type, content, inline, member(data, "contentId", str, ""))


def _attachments(call: Call) -> dict[str, Attachment]:
    message, journal = call.message, call.world.journal
    if not message.raw:
        return {each["id"]: load_attachment(each, journal) for each in message.attachments}
    found = content_of(message, journal).attachments
    return {f"AAMkAGI2{message.key}{number:03d}A=": each for number, each in enumerate(found)}


def _attachment(call: Call) -> Attachment:
    attachment = _attachments(call).get(call.path["attachment"])
    if attachment is None:
        raise not_found("attachment")
    return attachment


def _attachment_json(call: Call, attachment_id: str, attachment: Attachment) -> Json:
    data = {
        "name": attachment.name,
        "contentType": attachment.content_type,
        "size": len(attachment.content),
        "isInline": attachment.inline,
        "contentId": attachment.content_id or None,
    }
    if select := call.query.get("select"):
        data = {name: value for name, value in data.items() if name.lower() in re.split(r" *, *", select.lower())}
    else:
        data["contentBytes"] = base64.b64encode(attachment.content).decode()
    return {"@odata.type": "#microsoft.graph.fileAttachment", "id": attachment_id, **data}


async def attachment_list(call: Call) -> web.Response:
    return web.json_response({"value": [_attachment_json(call, *each) for each in _attachments(call).items()]})


async def attachment_get(call: Call) -> web.Response:
    return web.json_response(_attachment_json(call, call.path["attachment"], _attachment(call)))


async def attachment_bytes_get(call: Call) -> web.Response:
    return web.Response(body=_attachment(call).content, content_type=_OCTETS)


async def attachment_add(call: Call) -> web.Response:
    draft = call.draft
    stored = attachment_from_json(call, call.json())
    draft.attachments.append(stored)
    call.world.store.update(draft)
    added = load_attachment(stored, call.world.journal)
    return web.json_response(_attachment_json(call, stored["id"], added), status=201)


async def attachment_delete(call: Call) -> web.Response:
    draft = call.draft
    kept = [each for each in draft.attachments if each["id"] != call.path["attachment"]]
    if len(kept) == len(draft.attachments):
        raise not_found("attachment")
    draft.attachments = kept
    call.world.store.update(draft)
    return web.Response(status=204)


async def upload_create(call: Call) -> web.Response:
    draft = call.draft
    item: Json = member(call.json(), "attachmentItem", dict, {})
    size = member(item, "size", int, 0)
    if size < 3 * MB:
        raise bad_request("Upload sessions start at 3 MB.", "ErrorAttachmentSizeShouldNotBeLessThanMinimumSize")
    if size > 150 * MB:
        raise bad_request("An attachment may have 150 MB.", "ErrorMessageSizeExceeded")
    upload = {
        "mailbox": draft.mailbox,
        "message": draft.id(),
        "size": size,
        "received": 0,
        "expires_at": time.time() + 2 * 3600,
        "attachment": attachment_store(call, _described(item, b"")),
    }
    key = key_new()
    call.world.uploads[key] = upload
    call.world.journal.put("uploads", key, upload)
    return web.json_response({"uploadUrl": f"{call.origin}/uploads/{key}", **_progress(upload)}, status=201)


def _progress(upload: Json) -> Json:
    return {"expirationDateTime": time_text(upload["expires_at"]), "nextExpectedRanges": [f"{upload['received']}-"]}


def _upload(call: Call) -> Json:
    if "Authorization" in call.request.headers:
        raise GraphError(401, "InvalidAudienceForResource", "An upload URL is its own credential. Send no other.")
    upload = call.world.uploads.get(call.path["upload"])
    if upload is None or upload["expires_at"] < time.time():
        raise not_found("upload session")
    return upload


async def upload_chunk(call: Call) -> web.Response:
    upload, world = _upload(call), call.world
    call.path |= {"user": upload["mailbox"], "message": upload["message"]}
    draft = call.draft
    if len(call.body) > 4 * MB:
        raise GraphError(413, "RequestEntityTooLarge", "A chunk may have 4 MB.")
    end = upload["received"] + len(call.body)
    expected = f"bytes {upload['received']}-{end - 1}/{upload['size']}"
    if not call.body or end > upload["size"] or call.request.headers.get("Content-Range") != expected:
        problem = f"The next chunk starts at byte {upload['received']} of {upload['size']}, and must fit its range."
        raise bad_request(problem, "InvalidStart")
    upload["attachment"]["chunks"].append(world.journal.blob_write(call.body))
    upload["received"] = end
    if end < upload["size"]:
        world.journal.put("uploads", call.path["upload"], upload)
        return web.json_response(_progress(upload))
    with world.journal.atomic():
        _end_upload(call)
        draft.attachments.append(upload["attachment"])
        world.store.update(draft)
    place = f"users/{draft.mailbox}/messages/{draft.id()}/attachments/{upload['attachment']['id']}"
    return web.Response(status=201, headers={"Location": f"{call.origin}/v1.0/{place}"})


async def upload_cancel(call: Call) -> web.Response:
    _upload(call)
    _end_upload(call)
    return web.Response(status=204)


def _end_upload(call: Call) -> None:
    del call.world.uploads[call.path["upload"]]
    call.world.journal.delete("uploads", call.path["upload"])
