"""The whole product and the sandbox in a new folder, with Django set up in the calling process."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

from config.local.folder import Folder
from config.local.processes import open_listener
from config.local.stack import Stack


@contextmanager
def new_stack(path: Path) -> Iterator[Stack]:
    """Nothing is started yet. Progress goes to standard error, and whatever is started is stopped afterwards."""
    for name in [name for name in os.environ if name.startswith("COUNTERSIGN_")]:
        del os.environ[name]
    folder = Folder(path)
    with folder.locked(), open_listener(0) as listener, redirect_stdout(sys.stderr):
        stack = Stack(folder, listener)
        try:
            yield stack
        finally:
            stack.stop()
