"""gunicorn's options for `countersign web`. Options on the command line override them."""

import gc
from importlib import import_module

workers = 2
threads = 4
preload_app = True
control_socket_disable = True


def when_ready(server: object) -> None:
    """Runs once, after the application is loaded and before the workers are forked."""
    # Django would import the views during a worker's first request, and Graph waits only 3 s for the webhook.
    import_module("config.urls")
    # The garbage collector writes to each object that it scans, which would give every worker its own copy of them.
    gc.freeze()
