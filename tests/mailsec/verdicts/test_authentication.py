"""Whose Authentication-Results header is believed, and what it has to say."""

import pytest

from mailsec.verdicts import Policy
from tests.mailsec.verdicts.samples import (
    ACCEPTED,
    ANONYMOUS,
    INNER_HOP,
    INTERNAL,
    MAILBOX,
    MemoryRecords,
    auth_results,
    codes,
    delivered,
    evidence,
    message,
    reply_address,
    verdict,
)

PASS = "dmarc=pass action=none header.from=client.example"
FAIL = "dmarc=fail action=none header.from=client.example"
OUTSIDE_HOP = "Received: from laptop.evil.example by mx.relay.example; Sat, 19 Dec 2026 09:59:59 +0000\n"
SES = Policy(MAILBOX, trusted_receiver="amazonses.com")


def exchange_wrote(text):
    return f"{INNER_HOP}Authentication-Results: {text}\n{ACCEPTED}{ANONYMOUS}"


def ses_wrote(dmarc="pass", helo="mail.client.example"):
    return (
        "Received: from mail.client.example by inbound-smtp.relay.example; Sat, 19 Dec 2026 10:00:00 +0000\n"
        "Authentication-Results: amazonses.com;\n spf=pass (spfCheck: 192.0.2.7 is permitted) client-ip=192.0.2.7;"
        f" envelope-from=dana@client.example; helo={helo};\n dkim=pass header.i=@client.example;\n"
        f" dmarc={dmarc} header.from=client.example;\n"
    )


PROVEN = {
    "classic header": delivered(),
    "with a server id": delivered(prefix="mx.microsoft.com 1; "),
    "upper case": delivered().upper(),
    "bare domains between clauses": exchange_wrote(
        f"spf=pass (sender IP is 192.0.2.7) smtp.mailfrom=client.example; tpa.example; dkim=pass (signature was "
        f"verified) header.d=client.example;tpa.example; {PASS};compauth=pass reason=100"
    ),
    "bare domain first": exchange_wrote(f"tpa.example; dkim=pass header.d=client.example;tpa.example; {PASS};"),
    "spf failed but dkim aligned": exchange_wrote(f"spf=fail smtp.mailfrom=list.example; dkim=pass;{PASS}"),
    "compauth failed": exchange_wrote(f"spf=pass; dkim=pass;{PASS};compauth=fail reason=002"),
    "sender's own server checked it too": delivered() + "Authentication-Results: dkim=none;dmarc=none header.from=x;",
    "sender is on Microsoft 365 too": (
        delivered() + INNER_HOP + "X-MS-Exchange-CrossTenant-AuthAs: Internal\n" + auth_results("none")
    ),
    "lower header says fail": delivered() + auth_results("fail"),
    "several inner hops": (
        "Received: from A.namprd01.prod.outlook.com (2001:db8::1) by\n B.namprd01.prod.outlook.com (::1) with HTTPS;\n"
        "ARC-Authentication-Results: i=2; mx.microsoft.com 1; dmarc=pass\n"
        "Received: from C.eop-nam01.prod.protection.outlook.com (2001:db8::2) by D.outlook.office365.com\n"
        " (2001:db8::3) with Microsoft SMTP Server (version=TLS1_2, cipher=X) id 15.20 via Frontend Transport; Sat\n"
        f"{auth_results()}Received-SPF: Pass (protection.outlook.com: domain of client.example)\n"
        f"{ACCEPTED}{OUTSIDE_HOP}"
        f"{ANONYMOUS}"
    ),
    "government cloud": delivered().replace("outlook.com", "office365.us"),
    "internal": INNER_HOP + INTERNAL,
    "internal with a submission header": f"{INNER_HOP}Authentication-Results: dkim=none;dmarc=none\n{INTERNAL}",
}


@pytest.mark.parametrize("trace", PROVEN.values(), ids=PROVEN)
def test_sender_is_proven(trace):
    judgement = verdict(trace=trace)

    assert (judgement.confidence, codes(judgement)) == ("high", [])


MISSING, AMBIGUOUS = "authentication_missing", "authentication_ambiguous"
OTHER_DOMAIN, NOT_PASSED, FAILED = "authentication_other_domain", "dmarc_not_passed", "dmarc_failed"
UNPROVEN = {
    "no headers at all": ("", MISSING),
    "no header": (INNER_HOP + ACCEPTED + ANONYMOUS, MISSING),
    "only the sender's header": (INNER_HOP + ACCEPTED + auth_results() + ANONYMOUS, MISSING),
    "sender's header with Microsoft's id": (
        ACCEPTED + auth_results(prefix="mx.microsoft.com 1; ") + ANONYMOUS,
        MISSING,
    ),
    "header and no Received": (auth_results() + ANONYMOUS, MISSING),
    "forged Received below the real one": (INNER_HOP + ACCEPTED + delivered(), MISSING),
    "forged Received below another server": (OUTSIDE_HOP + delivered(), MISSING),
    "bracket in HELO hides the real line": (ACCEPTED.replace("from mail", "from (mail") + delivered(), MISSING),
    "look-alike receiver": (delivered().replace("protection.outlook.com", "protection.outlook.com.example"), MISSING),
    "another server's id": (delivered(prefix="mx.evil.example; "), MISSING),
    "renamed header": (delivered().replace("Results:", "Results-Original:"), MISSING),
    "arc only": (delivered(prefix="i=1; mx.microsoft.com 1; ").replace("Authentic", "ARC-Authentic"), MISSING),
    "not marked": (INNER_HOP + auth_results() + ACCEPTED, MISSING),
    "cross-tenant marker": (INNER_HOP + "X-MS-Exchange-CrossTenant-AuthAs: Internal", MISSING),
    "fail": (delivered("fail"), FAILED),
    "sender's pass below our fail": (delivered("fail") + auth_results(), FAILED),
    "sender's pass right under our fail": (
        INNER_HOP + auth_results("fail") + auth_results() + ACCEPTED + ANONYMOUS,
        FAILED,
    ),
    "trusted arc beside a fail": (exchange_wrote(f"spf=fail;{FAIL};compauth=pass reason=130;arc=pass"), FAILED),
    "none": (delivered("none"), NOT_PASSED),
    "temporary error": (delivered("temperror"), NOT_PASSED),
    "best guess": (delivered("bestguesspass"), NOT_PASSED),
    "longer word": (delivered("passed"), NOT_PASSED),
    "compauth alone": (exchange_wrote("spf=pass; dkim=pass;compauth=pass reason=109"), NOT_PASSED),
    "pass in a comment": (exchange_wrote(f"spf=pass (x; {PASS};) smtp.mailfrom=evil.example"), NOT_PASSED),
    "pass in a nested comment": (exchange_wrote(f"spf=pass (a (b) \\); {PASS};); dmarc=none"), AMBIGUOUS),
    "pass in a comment beside a fail": (exchange_wrote(f"spf=pass ({PASS}); {FAIL}"), FAILED),
    "pass as a property": (exchange_wrote(f"dkim=pass header.d=evil.example {PASS}"), NOT_PASSED),
    "pass in a quoted envelope address": (delivered("none", mailfrom=f'"x;{PASS};"@evil.example'), AMBIGUOUS),
    "pass in a bare envelope address": (delivered("none", mailfrom=f"x;{PASS};@evil.example"), AMBIGUOUS),
    "pass injected and ours left out": (exchange_wrote(f"spf=none smtp.helo=x;{PASS}; dkim=none"), AMBIGUOUS),
    "open comment swallows our fail": (delivered("fail", mailfrom=f"x;{PASS};("), FAILED),
    "open quote swallows our result": (delivered("none", mailfrom=f'x;{PASS};"'), AMBIGUOUS),
    "closed comment swallows our result": (exchange_wrote(f"spf=none smtp.helo=x;{PASS};(; dmarc=none )"), AMBIGUOUS),
    "two passes": (exchange_wrote(f"{PASS};{PASS}"), AMBIGUOUS),
    "pass then fail": (exchange_wrote(f"{PASS};{FAIL}"), FAILED),
    "two domains": (exchange_wrote(f"{PASS} header.from=evil.example"), AMBIGUOUS),
    "no domain": (exchange_wrote("dmarc=pass action=none"), AMBIGUOUS),
    "domain in a comment": (exchange_wrote("dmarc=pass (header.from=client.example)"), AMBIGUOUS),
    "domain in another clause": (exchange_wrote("dmarc=pass; compauth=pass header.from=client.example"), AMBIGUOUS),
    "overlong header": (exchange_wrote(f"{PASS};{' x=y;' * 5000}{FAIL}"), AMBIGUOUS),
    "another domain": (delivered(domain="evil.example"), OTHER_DOMAIN),
    "longer domain": (delivered(domain="client.example.evil.example"), OTHER_DOMAIN),
    "subdomain": (delivered(domain="mail.client.example"), OTHER_DOMAIN),
    "internal marker added": (delivered("none") + INTERNAL, AMBIGUOUS),
    "internal marker added above": (INTERNAL + delivered(), AMBIGUOUS),
    "internal marker twice": (INNER_HOP + INTERNAL * 2, AMBIGUOUS),
    "internal but accepted from outside": (INNER_HOP + auth_results() + ACCEPTED + INTERNAL, AMBIGUOUS),
    "internal but relayed": (INNER_HOP + OUTSIDE_HOP + INTERNAL, AMBIGUOUS),
    "internal but failed": (INNER_HOP + auth_results("fail") + ACCEPTED + INTERNAL, FAILED),
    "internal but failed further down": (INNER_HOP + auth_results("fail") + INTERNAL, AMBIGUOUS),
    "internal with no route": (INTERNAL, AMBIGUOUS),
    "partner": (delivered().replace("Anonymous", "Partner"), AMBIGUOUS),
}


@pytest.mark.parametrize(("trace", "reason"), UNPROVEN.values(), ids=UNPROVEN)
def test_sender_is_not_proven(trace, reason):
    judgement = verdict(trace=trace)

    assert (judgement.confidence, codes(judgement)) == ("low" if reason == FAILED else "medium", [reason])
    assert evidence(judgement, "authentication").result == "fail"


def test_colleague_in_our_own_domain_needs_only_the_marker():
    sent = message("colleague234", recipient="pat@tpa.example")
    mail = {"to": reply_address(sent), "trace": INTERNAL, "records": MemoryRecords(sent)}

    assert verdict(sender="pat@tpa.example", **mail).confidence == "high"
    assert verdict(sender="lee@tpa.example", **mail).confidence == "low"


def test_best_guess_counts_only_where_the_policy_says_so():
    lenient = Policy(MAILBOX, trust_best_guess=True)

    assert verdict(trace=delivered("bestguesspass"), policy=lenient).confidence == "high"
    assert verdict(trace=delivered("bestguesspass", "evil.example"), policy=lenient).confidence == "medium"


@pytest.mark.parametrize(
    ("trace", "confidence"),
    [
        (ses_wrote(), "high"),
        (delivered("fail") + ses_wrote(), "high"),  # A gateway's rewriting spoils Exchange's own check.
        (ses_wrote("fail") + ses_wrote(), "low"),
        (ses_wrote("fail") + delivered() + ses_wrote(), "low"),
        (ses_wrote("fail", helo=f"x; {PASS}; ("), "low"),
        (ses_wrote("none", helo=f"x; {PASS}"), "medium"),
        (ses_wrote("none") + INTERNAL, "medium"),
        (INNER_HOP + INTERNAL, "medium"),
        (delivered(), "medium"),
        (ses_wrote().replace("amazonses.com", "amazonses.com.evil.example"), "medium"),
        (ses_wrote("fail").replace("amazonses.com", "mx.relay.example") + ses_wrote(), "medium"),
    ],
)
def test_named_receiver_is_the_only_one_believed(trace, confidence):
    assert verdict(trace=trace, policy=SES).confidence == confidence


def test_receiver_that_the_mailbox_does_not_name_is_not_believed():
    assert codes(verdict(trace=ses_wrote() + ANONYMOUS)) == [MISSING]


def test_lesser_evidence_is_shown_and_decides_nothing():
    arc = "ARC-Authentication-Results: i=1; mx.microsoft.com 1; dmarc=pass\n"

    judgement = verdict(trace=delivered("fail") + arc + auth_results() * 50)

    shown = [(check.code, check.result) for check in judgement.checks[4:]]
    assert shown == [(code, "not_checked") for code in ("spf", "dkim", "compauth", "arc", *["other_stamp"] * 4)]
    assert evidence(judgement, "compauth").observed == "compauth=pass reason=100"
