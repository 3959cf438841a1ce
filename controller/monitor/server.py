"""The page's web server. Viewers ask for the newest state, so a slow one just sees fewer."""

from __future__ import annotations

import asyncio
import socket
from collections.abc import Awaitable, Callable
from importlib import resources
from pathlib import Path
from urllib.parse import quote

from aiohttp import web

from controller.errors import InputError, for_wearer
from controller.monitor.access import Access
from controller.monitor.commands import Command, Monitor
from controller.monitor.messages import Layout, Line, WearerFiles
from controller.monitor.records import Records
from controller.reports import diary
from controller.settings import schema

HEADERS = {
    # No other site may frame the page, and trick a tap on Release.
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}


def _static_files() -> dict[str, bytes]:
    folder = resources.files("controller.monitor") / "static"
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def make_app(monitor: Monitor, access: Access) -> web.Application:
    files = _static_files()

    @web.middleware
    async def guard(
        request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        public = request.match_info.route.name == "static"  # scripts and styles hold no secret
        token = None if public else request.query.get("token", "")
        response: web.StreamResponse
        if refusal := access.refusal(request.headers, token):
            response = web.Response(status=403, text=refusal)
        else:
            try:
                response = await handler(request)
            except (InputError, OSError) as error:
                message, detail = for_wearer(error)
                response = web.json_response({"message": message, "detail": detail}, status=400)
        for name, value in HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    async def file(request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        if name not in files:
            raise web.HTTPNotFound
        return web.Response(
            body=files[name], content_type=_TYPES[Path(name).suffix], charset="utf-8"
        )

    async def layout(_: web.Request) -> web.Response:
        return web.json_response(monitor.layout())

    async def state(_: web.Request) -> web.Response:
        return web.json_response(monitor.state())

    async def command(request: web.Request) -> web.Response:
        if request.content_type != "application/json":  # which no other site's form can send
            raise web.HTTPUnsupportedMediaType
        try:
            document = await request.json()
        except (ValueError, RecursionError, LookupError):  # bad or deep JSON, or a strange charset
            return web.Response(status=400, text="a command is a small JSON object, in UTF-8")
        asked = schema.parse(Command, document)
        await monitor.prepare(asked)
        monitor.obey(asked)
        return web.json_response({})

    app = web.Application(middlewares=[guard], client_max_size=1 << 14)
    app.add_routes(
        [
            web.get("/", file),
            web.get("/static/{name}", file, name="static"),
            web.get("/layout", layout),
            web.get("/state", state),
            web.post("/command", command),
        ]
    )
    if monitor.records:
        app.add_routes(_record_routes(monitor.records))
    return app


def _record_routes(records: Records) -> list[web.RouteDef]:
    """They read the disk on a thread, so that Stop never waits for them."""

    def attachment(ending: str) -> dict[str, str]:
        name = quote(records.name + ending, errors="replace")
        return {"Content-Disposition": f"attachment; filename*=UTF-8''{name}"}

    async def weeks(_: web.Request) -> web.Response:
        return web.json_response(await asyncio.to_thread(records.weeks))

    async def csv(_: web.Request) -> web.Response:
        text = await asyncio.to_thread(diary.as_csv, records.diary)
        return web.Response(text=text, content_type="text/csv", headers=attachment("-diary.csv"))

    async def page(_: web.Request) -> web.Response:
        text = await asyncio.to_thread(diary.as_html, records.diary)
        policy = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
        return web.Response(text=text, content_type="text/html", headers=policy)

    async def pack(_: web.Request) -> web.Response:
        file = await asyncio.to_thread(records.packed)
        return web.Response(body=file, content_type="application/zip", headers=attachment(".zip"))

    return [
        web.get("/diary", weeks),
        web.get("/diary.csv", csv),
        web.get("/diary.html", page),
        web.get("/pack", pack),
    ]


def serve(
    line: Line, listener: socket.socket, access: Access, layout: Layout, files: WearerFiles | None
) -> None:
    """Until the loop's process closes its end of the line, or dies."""
    monitor = Monitor(line, layout, files)

    async def run() -> None:
        runner = web.AppRunner(make_app(monitor, access), access_log=None, shutdown_timeout=0.1)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        readable = asyncio.Event()
        asyncio.get_running_loop().add_reader(line.socket, readable.set)
        while not line.dead:
            await readable.wait()
            readable.clear()
            for message in line.receive():
                monitor.take(message)
            monitor.tell_loop()
        await runner.cleanup()

    asyncio.run(run())
