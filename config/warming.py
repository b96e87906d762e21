"""What a web server would otherwise do during its first requests. Graph counts a slow answer against us."""

from importlib import import_module
from pathlib import Path

from django.conf import settings
from django.template.loader import get_template
from django.urls import get_resolver


def web_warm() -> None:
    """Call before forking, so that the processes share the result. It opens no connection."""
    get_resolver().reverse_dict  # noqa: B018  Imports the views.
    for module in ("celery.app.amqp", "celery.backends.base", "kombu.transport.redis"):
        import_module(module)
    folder = Path(settings.BASE_DIR) / "templates"
    for path in folder.rglob("*.html"):
        get_template(path.relative_to(folder).as_posix())
