"""``python -m sandbox.server``: the Graph emulator, the party's inbox and the payment system, on one loopback port."""

import argparse
import asyncio
import os
import re
import signal
import sys
from pathlib import Path

from aiohttp import web
from standardwebhooks import Webhook

from sandbox import fault_control, mail_control, pages, payments
from sandbox.graph import gateway
from sandbox.guard import add_headers, guard
from sandbox.journal import JournalError
from sandbox.world import WORLD, Options, World

MAX_BODY = 150 * 2**20


def build_app(world: World) -> web.Application:
    app = web.Application(middlewares=[guard], client_max_size=MAX_BODY + 1)
    app[WORLD] = world
    app.on_response_prepare.append(add_headers)
    app.router.add_get("/sandbox/healthz", _health)
    for module in (gateway, mail_control, fault_control, payments, pages):
        app.add_routes(module.routes)
    return app


async def _health(request: web.Request) -> web.Response:
    return web.json_response({"status": "ok"})


async def serve(options: Options, port: int) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    world = World(options)
    # When a client gives up on a hanging request, its handler is cancelled. That frees its slot in the mailbox's limit
    # on concurrent requests.
    runner = web.AppRunner(build_app(world), access_log=None, shutdown_timeout=0.05, handler_cancellation=True)
    try:
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", port, backlog=1024).start()
        print(f"Sandbox at http://127.0.0.1:{runner.addresses[0][1]}", flush=True)
        await stop.wait()
    finally:
        await runner.cleanup()
        await world.close()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m sandbox.server", description="Run the sandbox on 127.0.0.1.")
    parser.add_argument("--port", type=int, required=True, help="0 picks a free one")
    parser.add_argument("--data", type=Path, required=True, metavar="DIR", help="where state is kept")
    parser.add_argument("--mailbox", action="append", required=True, metavar="ADDRESS", help="the first is the demo's")
    parser.add_argument("--portal-url", default="", metavar="URL", help="where the pages link to")
    parser.add_argument("--no-limits", action="store_true", help="lift Exchange's limits for each mailbox")
    args = parser.parse_args()
    token, secret = os.environ.get("SANDBOX_GRAPH_TOKEN", ""), os.environ.get("SANDBOX_PAYMENT_SECRET", "")
    if not token or not secret.removeprefix("whsec_"):
        parser.error("set SANDBOX_GRAPH_TOKEN and SANDBOX_PAYMENT_SECRET")
    try:
        Webhook(secret)
    except Exception:  # The library raises unrelated types for a bad and for an empty secret.
        parser.error("SANDBOX_PAYMENT_SECRET must be whsec_ followed by base64")
    if not 0 <= args.port <= 65535:
        parser.error("--port must be from 0 to 65535")
    if not all(re.fullmatch(r"[^@\s]+@[^@\s]+", address) for address in args.mailbox):
        parser.error("--mailbox must be an email address")
    options = Options(args.data, args.mailbox, token, secret, args.portal_url.rstrip("/"), not args.no_limits)
    try:
        asyncio.run(serve(options, args.port))
    except (JournalError, OSError) as error:
        sys.exit(f"The sandbox cannot start: {error}")


if __name__ == "__main__":
    main()
