"""Compares two OpenAPI 3.0 schemas, and says what would break a program that was written against the older one."""

from math import inf

UPPER_LIMITS = ("maximum", "maxLength", "maxItems", "maxProperties")
# Each with the value that means no limit.
LOWER_LIMITS = {"minimum": -inf, "minLength": 0, "minItems": 0, "minProperties": 0}
# Whether a change to one of these lets more through cannot be told in general, so they may only be dropped.
OTHER_LIMITS = ("pattern", "multipleOf", "uniqueItems", "exclusiveMinimum", "exclusiveMaximum")


def schema_breaks(old, new):
    """A list of "where: what", which is empty if `new` only adds to `old`."""
    return list(_paths(_inlined(old["paths"], old), _inlined(new["paths"], new)))


def _inlined(node, document):
    """With each reference replaced by what it names, since a program never sees a component's name."""
    if isinstance(node, list):
        return [_inlined(each, document) for each in node]
    if not isinstance(node, dict):
        return node
    if "$ref" in node:
        _, _, kind, name = node["$ref"].split("/")
        return _inlined(document["components"][kind][name], document)
    node = {key: _inlined(value, document) for key, value in node.items()}
    if len(node.get("allOf", ())) == 1:  # This is how a reference is made nullable, or given a description.
        return node.pop("allOf")[0] | node
    return node


def _each(where, old, new, compare, *arguments):
    """Everything in `old` must be in `new`, and pass `compare`."""
    for name, before in old.items():
        if name in new:
            yield from compare(f"{where} {name}".strip(), before, new[name], *arguments)
        else:
            yield f"{where} {name}: is gone".strip()


def _paths(old, new):
    yield from _each("", old, new, _each, _operation)


def _operation(where, old, new):
    if old.get("operationId") != new.get("operationId"):  # Generated clients name their methods by it.
        yield f"{where}: has another operationId"
    before, after = (
        {f"{each['in']} {each['name']}": each for each in operation.get("parameters", ())} for operation in (old, new)
    )
    yield from _each(where, before, after, _holder, True)
    for name, parameter in after.items():
        if parameter.get("required") and not before.get(name, {}).get("required"):
            yield f"{where} {name}: is newly required"
    before, after = old.get("requestBody", {}), new.get("requestBody", {})
    if after.get("required") and not before.get("required"):
        yield f"{where} body: is newly required"
    yield from _each(f"{where} body", before.get("content", {}), after.get("content", {}), _holder, True)
    yield from _each(where, old["responses"], new["responses"], _response)


def _response(where, old, new):
    for part in ("content", "headers"):
        yield from _each(where, old.get(part, {}), new.get(part, {}), _holder, False)


def _holder(where, old, new, is_request):
    """A parameter, a header or a media type, each of which holds a schema."""
    yield from _value(where, old.get("schema", {}), new.get("schema", {}), is_request)


def _value(where, old, new, is_request):
    # Alternatives are not looked into, so any change to them is reported.
    for key in ("type", "format", "oneOf", "anyOf", "allOf", "not"):
        if old.get(key) != new.get(key):
            yield f"{where}: has another {key}"
    if "enum" in new:
        yield from (f"{where}: has lost the value {each}" for each in old.get("enum", ()) if each not in new["enum"])
    yield from (_request_value if is_request else _response_value)(where, old, new)
    yield from _each(where, old.get("properties", {}), new.get("properties", {}), _value, is_request)
    for key in ("items", "additionalProperties"):
        if isinstance(old.get(key), dict) and isinstance(new.get(key, {}), dict):
            yield from _value(f"{where} {key}", old[key], new.get(key, {}), is_request)


def _request_value(where, old, new):
    """All that could be sent must still be taken, and mean the same."""
    for name in sorted(set(new.get("required", ())) - set(old.get("required", ()))):
        yield f"{where} {name}: is newly required"
    if old.get("nullable") and not new.get("nullable"):
        yield f"{where}: no longer takes null"
    if "default" in old and old["default"] != new.get("default"):
        yield f"{where}: has another default"
    tighter = [key for key in UPPER_LIMITS if new.get(key, inf) < old.get(key, inf)]
    tighter += [key for key, least in LOWER_LIMITS.items() if new.get(key, least) > old.get(key, least)]
    tighter += [key for key in OTHER_LIMITS if new.get(key) and new[key] != old.get(key)]
    if "enum" in new and "enum" not in old:
        tighter.append("enum")
    if new.get("additionalProperties") is False and old.get("additionalProperties") is not False:
        tighter.append("additionalProperties")
    yield from (f"{where}: has a tighter {key}" for key in tighter)


def _response_value(where, old, new):
    """All that could be relied on must still be there."""
    for name in sorted(set(old.get("required", ())) - set(new.get("required", ()))):
        yield f"{where} {name}: is no longer always there"
    if new.get("nullable") and not old.get("nullable"):
        yield f"{where}: may now be null"
    if "enum" in old and "enum" not in new:
        yield f"{where}: no longer lists its values"
