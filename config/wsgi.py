"""The web application, which `countersign web` runs."""

from importlib import import_module

from django.core.wsgi import get_wsgi_application

import config.celery  # noqa: F401  Names the settings, and makes the app that services wake tasks through.

application = get_wsgi_application()
# Status 3 makes gunicorn give up. With most other statuses it would start the failing worker again for ever.
import_module("config.startup").require_root_key(status=3)
