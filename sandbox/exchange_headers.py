"""The headers that Exchange Online puts on top of outside mail when it accepts it."""

import time

from sandbox.mime_writing import EXCHANGE_HOST, Headers
from sandbox.switches import Switches
from sandbox.times import time_header


def exchange_headers(domain: str, switches: Switches, *, spoofed: bool = False) -> Headers:
    """For mail whose From is at `domain`. A spoofer sends from elsewhere, and brings passing results of their own."""
    host, address = ("mail.spoofer.example", "203.0.113.66") if spoofed else (f"mail.{domain}", "192.0.2.7")
    prefix = "mx.microsoft.com 1; " if switches.stamp_names_server else ""
    passed = (
        f"{prefix}spf=pass (sender IP is {address}) smtp.mailfrom={domain}; dkim=pass (signature was verified) "
        f"header.d={domain};dmarc=pass action=none header.from={domain};compauth=pass reason=100"
    )
    failed = (
        f"{prefix}spf=fail (sender IP is {address}) smtp.mailfrom={domain}; dkim=none (message not signed) "
        f"header.d=none;dmarc=fail action=none header.from={domain};compauth=fail reason=001"
    )
    now = time_header(time.time())
    headers = [
        ("Received", f"from {EXCHANGE_HOST} by BN1PR01MB0002.namprd01.prod.outlook.com with HTTPS; {now}"),
        ("Authentication-Results", failed if spoofed else passed),
        (
            "Received",
            f"from {host} ({address}) by BN1PEPF0001.mail.protection.outlook.com (192.0.2.8) "
            f"with Microsoft SMTP Server; {now}",
        ),
        ("X-MS-Exchange-Organization-AuthAs", "Internal" if switches.hybrid_confers_internal else "Anonymous"),
    ]
    if spoofed:
        name = "Authentication-Results-Original" if switches.incoming_stamps_renamed else "Authentication-Results"
        headers.insert(len(headers) if switches.own_stamp_topmost else 1, (name, passed))
    return headers
