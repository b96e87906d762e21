"""What the web server, the worker, the scheduler and every command check before they do anything."""

import sys

from celery.signals import beat_init, worker_init
from django.db import OperationalError, connection

from accounts.root_keys import RootKeyError
from accounts.sealed import check_root_key


def require_root_key(*, status: int = 1) -> None:
    """End the process, with one line, if the root key is missing or wrong."""
    try:
        check_root_key()
    except RootKeyError as error:
        print(f"countersign: {error}", file=sys.stderr)
        raise SystemExit(status) from None
    except OperationalError:
        # With the database down the key cannot be checked, so start anyway. If it proves wrong later, mail waits
        # unjudged.
        pass
    finally:
        connection.close()  # gunicorn and Celery may fork next, and children must not share a connection.


@worker_init.connect
@beat_init.connect
def _check_on_start(**kwargs: object) -> None:
    require_root_key()
