"""The web application, which `countersign web` runs."""

from importlib import import_module

from django.core.wsgi import get_wsgi_application

import config.celery  # noqa: F401  Names the settings, and makes the app that services wake tasks through.
from config.collector import collector_settle
from config.warming import web_warm

application = get_wsgi_application()
# After a worker's status 3 gunicorn gives up. After most others it starts the worker again for ever.
import_module("config.startup").require_root_key(status=3)
web_warm()
collector_settle()
