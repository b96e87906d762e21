"""Filling in an admin page as a browser would."""

from selectolax.lexbor import LexborHTMLParser


def submit(client, address, /, **changes):
    return client.post(address, fill_in(client, address, **changes), follow=True)


def fill_in(client, address, /, **changes):
    """The page's form with `changes`; `None` unticks a box, and `__` in a name stands for a dash."""
    page, values = client.get(address), {}
    assert page.status_code == 200, page.status_code
    for node in LexborHTMLParser(page.text).css("#content form :is(input, select, textarea)[name]"):
        name, kind = node.attributes["name"], node.attributes.get("type")
        if node.tag == "select":
            values[name] = [option.attributes["value"] or "" for option in node.css("option[selected]")]
        elif node.tag == "textarea":
            values[name] = [node.text()]
        elif kind != "submit" and (kind != "checkbox" or "checked" in node.attributes):
            values.setdefault(name, []).append(node.attributes.get("value") or ("on" if kind == "checkbox" else ""))
    values |= {name.replace("__", "-"): value for name, value in changes.items()}
    return {name: value for name, value in values.items() if value is not None}


def limit(prefix, **values):
    """One new row in an inline that has none."""
    return {f"{prefix}__TOTAL_FORMS": 1, **{f"{prefix}__0__{name}": value for name, value in values.items()}}


def listed(client, address, **query):
    response = client.get(address, query)
    assert response.status_code == 200
    return list(response.context["cl"].result_list)
