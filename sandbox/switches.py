"""Behaviour of Microsoft 365 that its documentation leaves open. The product has to be right either way."""

from dataclasses import dataclass, field, fields
from typing import Any

from sandbox.journal import Json


def _switch(default: bool, description: str) -> Any:
    return field(default=default, metadata={"description": description})


@dataclass
class Switches:
    message_id_kept_on_draft: bool = _switch(True, "A draft keeps the caller's Message-ID. Off: it gets Exchange's.")
    message_id_survives_transport: bool = _switch(
        True, "Mail leaves with its draft's Message-ID. Off: the mail and its sent copy get a new one."
    )
    id_survives_sending: bool = _switch(True, "A draft's immutable id finds its sent copy. Off: it answers 404.")
    header_values_capped: bool = _switch(True, "A custom header over 995 characters answers 400.")
    requests_capped: bool = _switch(True, "Any request over 4 MB answers 413. Off: only MIME does.")
    reply_accepts_headers: bool = _switch(True, "createReply takes custom headers. Off: it answers 400.")
    reply_addresses_reply_to: bool = _switch(True, "createReply addresses the original's Reply-To. Off: its From.")
    second_send_accepted: bool = _switch(False, "Sending a message again answers 202 and does nothing. Off: 400.")
    second_send_delivers: bool = _switch(False, "Sending a message again answers 202 and a second copy leaves.")
    moves_look_deleted: bool = _switch(True, "Delta gives a move out of a folder the reason 'deleted'. Off: 'changed'.")
    resync_is_410: bool = _switch(True, "An expired delta link answers 410. Off: 400. Both say SyncStateNotFound.")
    unique_body_accurate: bool = _switch(True, "uniqueBody leaves out the quoted original. Off: it is the whole body.")
    header_list_has_to: bool = _switch(True, "internetMessageHeaders includes To.")
    comments_survive: bool = _switch(True, "HTML comments survive Graph's sanitiser and Outlook's quoting.")
    data_attributes_survive: bool = _switch(True, "data-* attributes survive Graph's sanitiser and Outlook's quoting.")
    hidden_elements_survive: bool = _switch(True, "Hidden elements survive Graph's sanitiser and Outlook's quoting.")
    plus_tag_in_recipients: bool = _switch(True, "toRecipients keeps a plus tag. Off: it shows the primary address.")
    plus_tag_in_mime: bool = _switch(True, "The To header of a built reply keeps its plus tag.")
    plus_tag_lower_cased: bool = _switch(False, "Plus tags are lower-cased in toRecipients and in built replies.")
    throttled_as_application: bool = _switch(False, "429 has the code ApplicationThrottled. Off: TooManyRequests.")
    usual_auth_error_codes: bool = _switch(
        True, "401 and 403 say InvalidAuthenticationToken and ErrorAccessDenied. Off: UnknownError."
    )
    inner_error_lower_cased: bool = _switch(False, "Error bodies spell innerError as innererror.")
    subscriptions_allowed: bool = _switch(True, "Exchange's role assignments alone allow subscriptions. Off: 403.")
    stamp_names_server: bool = _switch(False, "Authentication-Results of built replies starts 'mx.microsoft.com 1;'.")
    incoming_stamps_renamed: bool = _switch(
        True, "The header that a spoofer brings along is renamed Authentication-Results-Original."
    )
    own_stamp_topmost: bool = _switch(True, "Exchange's Authentication-Results is above a spoofer's. Off: below it.")
    hybrid_confers_internal: bool = _switch(False, "Built replies pass a hybrid connector and are marked Internal.")

    def describe(self) -> Json:
        return {
            each.name: {"value": getattr(self, each.name), "default": each.default, **each.metadata}
            for each in fields(self)
        }

    def update(self, changes: Json) -> None:
        """Raises ValueError, having changed nothing, if any name or value is wrong."""
        for name, value in changes.items():
            if name not in vars(self):
                raise ValueError(f"There is no switch {name!r}. GET /sandbox/switches/ lists them.")
            if not isinstance(value, bool):
                raise ValueError(f"{name} must be true or false.")
        vars(self).update(changes)
