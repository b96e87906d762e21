"""Only the checks are run here. Nothing connects to these addresses."""

import asyncio

import pytest

from claims.events.addresses import address_problem, url_problem
from claims.events.endpoints import endpoint_save, new_secret
from claims.events.posting import CheckedResolver
from claims.models import EventEndpoint
from tests.refusals import refused

LOOPBACK = ["127.0.0.1:9", "localhost", "LOCALHOST.", "a.localhost", "[::1]", "127.1", "0x7f000001", "[::ffff:7f00:1]"]


@pytest.mark.parametrize("url", ["https://pay.tpa.example/e?x=1", "https://10.1.2.3:8443/", "https://[fd12::1]/"])
def test_https_is_allowed_on_public_and_private_networks(url):
    assert url_problem(url) == ""


@pytest.mark.parametrize(
    "url",
    [
        *("http://pay.tpa.example/", "http://10.1.2.3/", "ftp://127.0.0.1/", "https:///events", "pay.tpa.example"),
        *("https://user:word@pay.tpa.example/", "https://user@pay.tpa.example/", "https://pay.tpa.example/#part"),
        *("https://pay.tpa.example\\.other.example/", "https://pay.tpa.example:99999/", "https://pay .example/"),
        *("https://169.254.169.254/", "https://2852039166/", "https://0251.0376.0251.0376/", "https://[fe80::1]/"),
        *("https://[::ffff:169.254.169.254]/", "https://[64:ff9b::a9fe:a9fe]/", "https://[fd00:ec2::254]/"),
        *("https://metadata.google.internal./", "https://100.100.100.200/", "https://168.63.129.16/"),
        *("https://0.0.0.0/", "https://[::]/", "https://224.0.0.1/", "https://[::1/"),
    ],
)
def test_these_are_refused_even_where_loopback_is_allowed(url):
    assert url_problem(url)


@pytest.mark.parametrize("host", LOOPBACK)
@pytest.mark.parametrize("scheme", ["http", "https"])
def test_loopback_needs_its_setting(settings, scheme, host):
    assert url_problem(f"{scheme}://{host}/") == ""
    settings.EVENTS_ALLOW_LOOPBACK = False
    assert "COUNTERSIGN_EVENTS_ALLOW_LOOPBACK" in url_problem(f"{scheme}://{host}/")


def test_what_a_name_resolves_to_is_checked_too(settings):
    async def resolve():
        return await CheckedResolver(secure=True).resolve("localhost", 443)

    assert asyncio.run(resolve())
    settings.EVENTS_ALLOW_LOOPBACK = False
    with pytest.raises(OSError, match="localhost resolves to"):
        asyncio.run(resolve())
    assert address_problem("192.0.2.1", secure=False)


@pytest.mark.parametrize(
    ("url", "secret", "code", "field"),
    [
        ("http://pay.tpa.example/", new_secret, "invalid", "url"),
        ("https://pay.tpa.example/", lambda: None, "bad_secret", "secret"),
        ("https://pay.tpa.example/", lambda: "whsec_c2hvcnQ=", "bad_secret", "secret"),
    ],
)
def test_a_bad_endpoint_is_not_saved(mailbox, admin, url, secret, code, field):
    with refused(code) as caught:
        endpoint_save(endpoint=EventEndpoint(mailbox=mailbox, name="Payer", url=url), secret=secret(), actor=admin)
    assert caught.value.field == field
    assert not EventEndpoint.objects.exists()
