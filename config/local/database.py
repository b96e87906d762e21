"""`countersign database`: the database of an `up` with no worker, so that a restored one can be paused first."""

import argparse
import os
import sys
from pathlib import Path

from config.local.stack import Stack, run_stack


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="countersign database",
        description="Start only the PostgreSQL and Valkey of a stopped `up`. Nothing is fetched, sent or paid.",
    )
    parser.add_argument("--data", type=Path, required=True, metavar="DIR", help="the folder that `up` runs from")
    data = parser.parse_args(argv).data.expanduser()
    if not data.is_dir():
        print(f"countersign: There is no folder {data}.", file=sys.stderr)
        return 1
    return run_stack(port=0, data=data, start=_start)


def _start(stack: Stack) -> None:
    root_key = {name: value for name, value in os.environ.items() if name.startswith("COUNTERSIGN_ROOT_KEY") and value}
    stack.start_databases(root_key)
    print(f"\nOnly the database is running. For other commands, set COUNTERSIGN_DATA={stack.folder.path}")
    print("  Ctrl-C stops it.", flush=True)
