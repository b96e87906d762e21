"""Lists the names that other programs rely on, apart from the API's: Python's, tasks, codes, commands, migrations.

It runs as a program of its own, so that the same code can describe a release's checkout and today's.
"""

import dataclasses
import enum
import hashlib
import inspect
import io
import json
import pkgutil
import re
import subprocess
import sys
from contextlib import redirect_stdout, suppress
from pathlib import Path

PYTHON = {
    "mailsec.reading": "mail_parse mail_read",
    "mailsec.reading.types": "ReadingOptions",
    "mailsec.tokens": "Terms",
    "mailsec.verdicts": (
        "judge Arrival Check Confidence Judgement Key Mark Piece Policy Records.messages Records.key Result Sent "
        "TokenStatus VerdictReason"
    ),
    # Nobody can call `rule` or `reply_build`, or read a ruling, without the choices that they take and give.
    "claims.gate.rules": "rule Circumstances Request Ruling Action Outcome Standing",
    "sandbox.replies": "reply_build Style",
    "config.wsgi": "application",
    "config.celery": "app",
}
# These hand their options to gunicorn, Celery or Django, whose help is not ours to pin.
OTHERS_COMMANDS = {"web", "worker", "beat", "migrate", "help"}
DJANGO_OPTIONS = {"version", "verbosity", "settings", "pythonpath", "traceback", "no-color", "force-color"}


def names_of(checkout):
    from config.local.processes import free_port
    from tests.demo import clean_environment

    # Nothing listens at these addresses. The settings only have to load.
    environment = clean_environment(
        PYTHONPATH=str(checkout),
        DATABASE_URL=f"postgresql://127.0.0.1:{free_port()}/none",
        REDIS_URL=f"redis://127.0.0.1:{free_port()}",
        COUNTERSIGN_URL="http://127.0.0.1",
        COUNTERSIGN_SECRET_KEY="sample-secret-key",
        COUNTERSIGN_ROOT_KEY="A" * 43 + "=",
    )
    done = subprocess.run([sys.executable, "-P", __file__], cwd=checkout, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return json.loads(done.stdout.splitlines()[-1])  # Log lines may come first.


def describe(thing):
    """How it is called, and what can be read from it or from its result."""
    if isinstance(thing, enum.EnumType):
        members = [f"{each.name}={each.value}" if isinstance(each, str) else each.name for each in thing]
        return {"arguments": [], "members": members}
    if not (inspect.isfunction(thing) or inspect.isclass(thing)):
        return {"arguments": [], "members": []}
    signature = inspect.signature(thing, eval_str=True)
    result = thing if inspect.isclass(thing) else signature.return_annotation
    return {
        "arguments": [
            {"name": each.name, "kind": each.kind.name, "required": _is_required(each)}
            for each in signature.parameters.values()
        ],
        "members": [field.name for field in dataclasses.fields(result)] if dataclasses.is_dataclass(result) else [],
    }


def python_breaks(old, new):
    """Why a program that was written for the description `old` may fail with `new`."""
    found = [f"{member} is gone" for member in old["members"] if member not in new["members"]]
    today = {each["name"]: (position, each) for position, each in enumerate(new["arguments"])}
    for position, before in enumerate(old["arguments"]):
        name = before["name"]
        if name not in today:
            found.append(f"argument {name} is gone")
            continue
        new_position, after = today.pop(name)
        moved = before["kind"] != "KEYWORD_ONLY" and new_position != position
        if moved or after["kind"] not in (before["kind"], "POSITIONAL_OR_KEYWORD"):
            found.append(f"argument {name} is passed in another way")
        if after["required"] and not before["required"]:
            found.append(f"argument {name} has lost its default")
    return found + [f"new argument {name} has no default" for name, (_, each) in today.items() if each["required"]]


def _is_required(parameter):
    takes_the_rest = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    return parameter.default is parameter.empty and not takes_the_rest


def _names():
    from django.apps import apps

    from config.celery import app

    app.loader.import_default_modules()  # As a worker does. It sets Django up too.
    tasks = {name: task for name, task in sorted(app.tasks.items()) if not name.startswith("celery.")}
    python = [f"{module}:{name}" for module, names in PYTHON.items() for name in names.split()]
    return {
        "python": {name: describe(pkgutil.resolve_name(name)) for name in python},
        "tasks": {name: describe(task.run) for name, task in tasks.items()},
        "reason_codes": sorted(pkgutil.resolve_name("claims.gate.catalogue:REASONS")),
        "event_types": sorted(apps.get_model("claims.Event").Type.values),
        "commands": sorted(_commands()),
        "migrations": {
            str(file): hashlib.sha256(file.read_bytes()).hexdigest()
            for file in sorted(Path().glob("*/migrations/[0-9]*.py"))
        },
    }


def _commands():
    """Each command, subcommand and option, such as "countersign audit verify --checkpoint"."""
    for command in re.findall(r"^  ([a-z-]+)  ", _help("countersign"), re.MULTILINE):
        yield from [f"countersign {command}"] if command in OTHERS_COMMANDS else _usage("countersign", command)
    yield from _usage("sandbox.server")


def _usage(*words):
    text, command = _help(*words), " ".join(words)
    yield command
    options = set(re.findall(r"^  (?:-\w[^,\n]*, )?--([\w-]+)", text, re.MULTILINE))
    yield from (f"{command} --{option}" for option in options - DJANGO_OPTIONS - {"help", "skip-checks"})
    if subcommands := re.search(r"\{([\w,-]+)\}\s+\.\.\.", text):
        for subcommand in subcommands[1].split(","):
            yield from _usage(*words, subcommand)


def _help(program, *arguments):
    if program != "countersign" or arguments == ("demo",):  # The demo replaces the process that starts it.
        module = "config" if program == "countersign" else program
        return subprocess.check_output([sys.executable, "-m", module, *arguments, "--help"], text=True)
    from config.cli import main

    # In this process, since starting Django for each command would take most of a minute.
    sys.argv = [program, *arguments, "--help"]
    with redirect_stdout(io.StringIO()) as output, suppress(SystemExit):
        main()
    assert output.getvalue().startswith("usage:"), f"{sys.argv} gives no help."
    return output.getvalue()


if __name__ == "__main__":
    print(json.dumps(_names()))
