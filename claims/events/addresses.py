"""Where an event may be sent. Private networks are allowed, since that is where payment systems live."""

import re
import socket
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from urllib.parse import urlsplit

from django.conf import settings

_METADATA_NAMES = ("metadata.google.internal", "metadata.goog", "instance-data.ec2.internal")
# Refused besides link-local addresses: cloud metadata services elsewhere, and ranges that no real server has.
_BARRED = tuple(
    ip_network(network)
    for network in (
        *("100.100.100.200/32", "168.63.129.16/32", "192.0.0.192/32", "fd00:ec2::/32", "fd20:ce::254/128"),
        *("0.0.0.0/8", "240.0.0.0/4", "::/96"),
    )
)
_NAT64 = ip_network("64:ff9b::/96")
_NO_LOOPBACK = "Events go to this machine only when COUNTERSIGN_EVENTS_ALLOW_LOOPBACK is set."
_NO_METADATA = "Events never go to a link-local, cloud metadata or reserved address."


def url_problem(url: str) -> str:
    """Why events cannot go to `url`, or nothing. What a name resolves to is checked again at each connection."""
    if not re.fullmatch(r"[!-\[\]-~]+", url):
        return "Write the address in ASCII, with no spaces or backslashes."
    try:
        parts = urlsplit(url)
        host, _ = (parts.hostname or "").rstrip("."), parts.port
    except ValueError:
        return "The address's host or port cannot be read."
    if "@" in parts.netloc:
        return "Leave the user name and password out. The receiver knows events by their signature."
    if not host or parts.fragment:
        return "Give an address with a host and no # part."
    if host in _METADATA_NAMES:
        return _NO_METADATA
    address = ip_address("127.0.0.1") if host.rpartition(".")[2] == "localhost" else _literal(host)
    if address and (problem := address_problem(str(address), secure=parts.scheme == "https")):
        return problem
    if parts.scheme != "https" and not (parts.scheme == "http" and address and _unwrapped(address).is_loopback):
        return "The address must start with https://."
    return ""


def address_problem(text: str, *, secure: bool) -> str:
    address = _unwrapped(ip_address(text))
    if address.is_loopback:
        return "" if settings.EVENTS_ALLOW_LOOPBACK else _NO_LOOPBACK
    if address.is_link_local or address.is_multicast or any(address in network for network in _BARRED):
        return _NO_METADATA
    return "" if secure else "The address must start with https://."


def _literal(host: str) -> IPv4Address | IPv6Address | None:
    try:
        # The resolver also takes an address written as one number, or in octal or hex.
        return ip_address(host if ":" in host else socket.inet_aton(host))
    except (OSError, ValueError):
        return None


def _unwrapped(address: IPv4Address | IPv6Address) -> IPv4Address | IPv6Address:
    if isinstance(address, IPv4Address):
        return address
    if address in _NAT64:
        return IPv4Address(address.packed[-4:])
    return address.ipv4_mapped or address.sixtofour or address
