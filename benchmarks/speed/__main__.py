import argparse
import logging
import os
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from typing import Any

import psutil

from benchmarks.rig import new_stack
from benchmarks.speed.report import Figure, progress, table
from sandbox.demo.server import start_sandbox

PARTS = ("intake", "latency", "webhook", "backlog", "memory", "pages")


def main() -> int:
    parser = argparse.ArgumentParser(prog="bin/bench", description="Measure speed and memory on the real parts.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--size", type=float, default=1, help="the share of the full size to run, such as 0.1")
    parser.add_argument("--helpdesk", type=Path, metavar="PYTHON", help="a Python that has django-helpdesk 2.6")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part called {unknown.pop()}")

    figures: list[Figure] = []
    stolen: list[str] = []
    mailboxes = [f"claims-{number}@tpa.example" for number in range(1, 5)]
    with tempfile.TemporaryDirectory(prefix="countersign-bench-") as path, new_stack(Path(path)) as stack:
        sandbox = start_sandbox(stack, mailboxes)
        stack.start_databases(sandbox.settings)
        _log_to(stack.folder.logs / "benchmark.log")
        # The parts import models, so they wait until Django is set up.
        office = import_module("benchmarks.speed.office").Office(stack, sandbox, mailboxes, options)
        for part in (part for part in PARTS if part in (options.parts or PARTS)):
            progress(f"== {part}")
            before = psutil.cpu_times()
            found = import_module(f"benchmarks.speed.{part}").measure(office)
            stolen.append(f"{part} {_stolen_since(before):.0%}")
            for figure in found:
                progress(f"{figure.what}: {figure.measured}")
            figures += found
    print(f"\n{table(figures)}\n\n{os.cpu_count()} cores, Python {sys.version.split()[0]}, size {options.size:g}.")
    print(f"CPU time that the host took away (steal): {', '.join(stolen)}.")
    return 1 if any(figure.met is False for figure in figures) else 0


def _stolen_since(before: Any) -> float:
    """On a virtual machine, the share of the cores that went to others. Figures taken while it is high say little."""
    now = psutil.cpu_times()
    return (getattr(now, "steal", 0) - getattr(before, "steal", 0)) / (sum(now) - sum(before))


def _log_to(path: Path) -> None:
    """The product's log lines are still formatted and written, since that is part of the work."""
    for handler in logging.getLogger().handlers:
        handler.setStream(path.open("a"))


if __name__ == "__main__":
    sys.exit(main())
