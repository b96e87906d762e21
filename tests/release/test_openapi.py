"""The API's schema only grows, and the comparison that says so notices each kind of break."""

import pytest

from tests.release.openapi import schema_breaks
from tests.release.releases import RELEASES

GONE = object()
MESSAGES = ("paths", "/api/v1/messages/")
REQUEST = ("components", "schemas", "NewMessageRequest")
RESPONSE = ("components", "schemas", "Message")
TERMS = ("components", "schemas", "TermsRequest")
# Positions among the parameters of the list of messages.
CLAIM, PAGE_SIZE, STATE = ((*MESSAGES, "get", "parameters", position) for position in (0, 4, 6))


def breaks_after(keys, value):
    """What is reported once the first release's schema has `value` at `keys`."""
    old, new = RELEASES[0].read("openapi.json"), RELEASES[0].read("openapi.json")
    node = new
    for key in keys[:-1]:
        node = node[key]
    if value is GONE:
        del node[keys[-1]]
    else:
        node[keys[-1]] = value(node[keys[-1]]) if callable(value) else value
    return schema_breaks(old, new)


def test_the_schema_only_adds_to_that_of_the_release(release, client):
    assert schema_breaks(release.read("openapi.json"), client.get("/api/schema/").json()) == []


@pytest.mark.parametrize(
    ("keys", "value", "expected"),
    [
        (MESSAGES, GONE, "/api/v1/messages/: is gone"),
        ((*MESSAGES, "post"), GONE, "post: is gone"),
        ((*MESSAGES, "post", "operationId"), "send", "post: has another operationId"),
        (CLAIM, GONE, "query claim: is gone"),
        ((*CLAIM, "in"), "header", "query claim: is gone"),
        ((*CLAIM, "required"), True, "query claim: is newly required"),
        (CLAIM[:-1], lambda old: [*old, {"in": "query", "name": "q", "required": True}], "q: is newly required"),
        ((*CLAIM, "schema", "type"), "integer", "query claim: has another type"),
        ((*STATE, "schema", "enum"), lambda old: old[1:], "query state: has lost the value cancelled"),
        ((*PAGE_SIZE, "schema", "maximum"), 199, "page_size: has a tighter maximum"),
        ((*PAGE_SIZE, "schema", "minimum"), 2, "page_size: has a tighter minimum"),
        ((*PAGE_SIZE, "schema", "default"), 20, "page_size: has another default"),
        ((*MESSAGES, "get", "requestBody"), {"required": True}, "get body: is newly required"),
        ((*MESSAGES, "post", "requestBody"), GONE, "body application/json: is gone"),
        ((*MESSAGES, "post", "responses", "202"), GONE, "post 202: is gone"),
        ((*MESSAGES, "post", "responses", "202", "content"), GONE, "202 application/json: is gone"),
        ((*REQUEST, "properties", "follows"), GONE, "follows: is gone"),
        ((*REQUEST, "required"), lambda old: [*old, "mailbox"], "mailbox: is newly required"),
        ((*REQUEST, "additionalProperties"), False, "has a tighter additionalProperties"),
        ((*REQUEST, "properties", "payment", "nullable"), GONE, "payment: no longer takes null"),
        ((*REQUEST, "properties", "subject", "maxLength"), 254, "subject: has a tighter maxLength"),
        ((*REQUEST, "properties", "follows", "minLength"), 1, "follows: has a tighter minLength"),
        ((*REQUEST, "properties", "attachments", "maxItems"), 19, "attachments: has a tighter maxItems"),
        ((*REQUEST, "properties", "claim", "pattern"), "^[A-Z]+$", "claim: has a tighter pattern"),
        ((*TERMS, "properties", "currency", "enum"), ["USD"], "payment currency: has a tighter enum"),
        ((*TERMS, "properties", "amount", "type"), "number", "payment amount: has another type"),
        ((*RESPONSE, "properties", "cause"), GONE, "cause: is gone"),
        ((*RESPONSE, "required"), lambda old: [each for each in old if each != "to"], "to: is no longer always there"),
        ((*RESPONSE, "properties", "ref", "nullable"), True, "ref: may now be null"),
        ((*RESPONSE, "properties", "sent_at", "format"), "date", "sent_at: has another format"),
        ((*RESPONSE, "properties", "state", "enum"), lambda old: old[1:], "state: has lost the value queued"),
        ((*RESPONSE, "properties", "state", "enum"), GONE, "state: no longer lists its values"),
        (("components", "schemas", "SentFile", "properties", "size"), GONE, "attachments items size: is gone"),
    ],
)
def test_each_kind_of_break_is_reported_and_nothing_else(keys, value, expected):
    found = breaks_after(keys, value)

    assert found
    assert [each for each in found if not each.endswith(expected)] == []


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        (("paths", "/api/v1/added/"), {"get": {"responses": {}}}),
        (CLAIM[:-1], lambda old: [{"in": "query", "name": "q"}, *old]),
        ((*MESSAGES, "post", "responses", "418"), {"description": "Added."}),
        ((*MESSAGES, "post", "summary"), "Other words"),
        ((*REQUEST, "properties", "added"), {"type": "string"}),
        ((*REQUEST, "required"), lambda old: old[1:]),
        ((*REQUEST, "properties", "subject", "maxLength"), GONE),
        ((*REQUEST, "properties", "subject", "nullable"), True),
        ((*RESPONSE, "properties", "added"), {"type": "string", "nullable": True}),
        ((*RESPONSE, "properties", "sent_at", "nullable"), GONE),
        ((*RESPONSE, "properties", "state", "enum"), lambda old: [*old, "added"]),
    ],
)
def test_an_addition_or_a_looser_request_is_no_break(keys, value):
    assert breaks_after(keys, value) == []
