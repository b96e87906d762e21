"""The folder that `demo` and `up` keep everything in: the database, logs, and the secrets made on the first start."""

import fcntl
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from config.local.errors import StartError

ENVIRONMENT = "environment.json"


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().resolve()
        self.logs = self.path / "logs"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system drops the lock when the process ends, however it ends."""
        try:
            self.logs.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = (self.path / "lock").open("a+")
        except OSError as error:
            raise StartError(f"Cannot write to {self.path} ({error.strerror}). Choose another with --data.") from None
        with lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                lock.seek(0)
                raise StartError(
                    f"Countersign is already running from {self.path} (process {lock.read()}). "
                    "Stop it, or choose another folder with --data."
                ) from None
            lock.truncate(0)
            lock.write(str(os.getpid()))
            lock.flush()
            yield

    def secret(self, name: str, make: Callable[[], str]) -> str:
        """The same value on every start."""
        file = self.path / "secrets.json"
        known: dict[str, str] = json.loads(file.read_text()) if file.exists() else {}
        if name not in known:
            known[name] = make()
            self.write_json(file.name, known)
        return known[name]

    def write_json(self, name: str, value: Any) -> Path:
        return self.write_private(name, json.dumps(value, indent=2) + "\n")

    def write_private(self, name: str, text: str) -> Path:
        """For its owner only, and never seen half written. The root key is in one of these, so it is made durable."""
        draft = self.path / f".{name}.new"
        with open(draft, "w", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        return draft.replace(self.path / name)


def load_environment(path: Path) -> dict[str, str]:
    """The settings of the `demo` or `up` that runs from `path`."""
    try:
        environment: dict[str, str] = json.loads((path.expanduser() / ENVIRONMENT).read_text())
    except FileNotFoundError:
        raise StartError(f"Nothing is running from {path}. Start `countersign demo` or `up` with --data.") from None
    except OSError as error:
        raise StartError(f"Cannot read {path} ({error.strerror}). Run this as the user who started it.") from None
    return environment
