"""One process, from raw MIME to a committed verdict, release and audit rows: against django-helpdesk and the floor."""

import email
import hmac
import json
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import psycopg

from benchmarks.speed.office import Approval, Office
from benchmarks.speed.report import Figure, progress
from claims.models import Release
from mailsec.intake import mail_store
from mailsec.models import InboundMail, Mailbox
from mailsec.ordering import mail_judge_in_order
from tests import factories
from tests.queries import queries_run

ROUNDS = 40
Runner = Callable[[Sequence[Approval]], float]


def measure(office: Office) -> list[Figure]:
    office.close()
    mailbox = factories.mailbox("claims-inbound@tpa.example")
    mailbox.members.add(office.adjuster)
    batch = office.sized(50)
    approvals = office.approvals(batch * (ROUNDS + 1) + 1, [mailbox])
    url = office.stack.environment["DATABASE_URL"]
    with _helpdesk(office, url) as helpdesk, _floor(url) as floor:
        runners = {"Countersign": _countersign, "the floor": floor} | ({"helpdesk": helpdesk} if helpdesk else {})
        rates: dict[str, list[float]] = {name: [] for name in runners}
        # In turns, so that a slow spell of the machine falls on all three. The first round only warms them up.
        for number in range(ROUNDS + 1):
            for name, run in runners.items():
                rates[name].append(batch / run(approvals[number * batch : (number + 1) * batch]))
            if number % 5 == 0:
                progress(f"Round {number}: " + ", ".join(f"{name} {rate[-1]:.0f}/s" for name, rate in rates.items()))
    with queries_run() as queries:
        _countersign(approvals[-1:])
    if Release.objects.filter(payment__claim__mailbox=mailbox, automatic=True).count() != len(approvals):
        raise RuntimeError("Not every approval was released.")
    Mailbox.objects.filter(pk=mailbox.pk).update(is_active=False)

    # All the mails of the counted rounds, over all their seconds.
    rate = {name: statistics.harmonic_mean(each[1:]) for name, each in rates.items()}
    figures = [
        Figure("Intake, one process", f"{rate['Countersign']:.0f} replies a second, {len(queries)} queries each"),
        Figure("The floor: parse, one HMAC, one read, one durable write", f"{rate['the floor']:.0f} a second"),
    ]
    if "helpdesk" in rate:
        ratios = [ours / theirs for ours, theirs in zip(rates["Countersign"], rates["helpdesk"], strict=True)]
        ratio, (low, _, high) = rate["Countersign"] / rate["helpdesk"], statistics.quantiles(ratios[1:], n=4)
        measured = f"{ratio:.2f} times its {rate['helpdesk']:.0f} a second; half the rounds {low:.1f} to {high:.1f}"
        figures.insert(1, Figure("Against django-helpdesk 2.6", measured, "1.5 times", ratio >= 1.5))
    return figures


def _countersign(approvals: Sequence[Approval]) -> float:
    """The two calls that a worker makes with each mail that it has downloaded."""
    began = time.perf_counter()
    for each in approvals:
        mail = InboundMail(mailbox=each.mailbox, sender=each.sender, conversation_id=each.conversation_id)
        mail_judge_in_order(mail=mail_store(mail=mail, raw=each.raw), raw=each.raw)
    return time.perf_counter() - began


@contextmanager
def _floor(url: str) -> Iterator[Runner]:
    def run(approvals: Sequence[Approval]) -> float:
        began = time.perf_counter()
        for each in approvals:
            parsed = email.message_from_bytes(each.raw)
            digest = hmac.digest(b"sample key", parsed["To"].encode(), "sha256")
            database.execute("SELECT state FROM claims_payment WHERE id = %s", [each.payment_id]).fetchone()
            database.execute("INSERT INTO bench_floor VALUES (%s, %s)", [digest, each.raw])
        return time.perf_counter() - began

    with psycopg.connect(url, autocommit=True) as database:
        database.execute("CREATE TABLE bench_floor (digest bytea PRIMARY KEY, raw bytea)")
        yield run


@contextmanager
def _helpdesk(office: Office, url: str) -> Iterator[Runner | None]:
    if office.options.helpdesk is None:
        yield None
        return

    def run(approvals: Sequence[Approval]) -> float:
        print(json.dumps([each.raw.decode() for each in approvals]), file=other.stdin, flush=True)
        return float(other.stdout.readline())

    with psycopg.connect(url, autocommit=True) as database:
        database.execute("CREATE DATABASE helpdesk")
    script, media = Path(__file__).with_name("helpdesk_side.py"), office.stack.folder.path / "helpdesk"
    command = [office.options.helpdesk, "-I", script, url, media]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as other:
        yield run
