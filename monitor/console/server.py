"""The console's routes, and the web server that the daemon runs."""

import asyncio
import logging
import re
import ssl
from collections.abc import Awaitable, Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from aiohttp import web

from monitor.console import forms, logs, machines
from monitor.console.accounts import AccountRole, find_account
from monitor.console.guard import COOKIE, HEADERS, Guard, RefusedError
from monitor.console.jobs import Jobs
from monitor.console.logins import Login
from monitor.console.overview import overview
from monitor.console.rendering import render
from monitor.console.trend import trend
from monitor.console.visit import Page, Redirect, Route, Visit
from monitor.plant.clock import Clock
from monitor.plant.console_settings import ConsoleSettings
from monitor.plant.errors import InputError, StoreError
from monitor.plant.health import Health
from monitor.plant.site import Plant
from monitor.recording.views.status import status, status_document
from monitor.recording.views.unfinished import unfinished
from monitor.store.handle import StoreHandle
from monitor.store.store import Store

log = logging.getLogger(__name__)
T = TypeVar("T")
Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

LARGEST_REQUEST = 64 * 1024
ROUTES = (
    Route("/", overview),
    Route("/trend", trend),
    Route("/alarms", logs.alarms),
    Route("/alarms/{id}/ack", logs.acknowledge, AccountRole.OPERATOR),
    Route("/alarms/{id}/shelve", logs.shelve, AccountRole.OPERATOR),
    Route("/exceedances", logs.exceedances),
    Route("/shifts", logs.shifts),
    Route("/shifts/{line}/{start}", logs.shift),
    Route("/record", forms.show),
    Route("/record/{kind}", forms.show),
    Route("/record/{kind}", forms.enter, AccountRole.OPERATOR),
    Route("/entries/{number}", forms.show_entry),
    Route("/entries/{number}/correct", forms.correct, AccountRole.ENGINEER),
    Route("/entries/{number}/withdraw", forms.withdraw, AccountRole.ENGINEER),
    Route("/exports", logs.downloads),
    Route("/exports", logs.order_export, AccountRole.OPERATOR),
    Route("/reports", logs.order_report, AccountRole.ENGINEER),
)


class Console:
    """`plant` gives the config in force, so that a reload logs nobody out."""

    def __init__(
        self,
        settings: ConsoleSettings,
        plant: Callable[[], Plant],
        health: Callable[[], Health],
        clock: Clock,
    ) -> None:
        self._settings, self._plant, self._health, self._clock = settings, plant, health, clock
        self._handle = StoreHandle(plant().site.data_dir, clock)
        self._thread = ThreadPoolExecutor(1, "console")
        self._jobs = Jobs(plant().site.data_dir)
        self._guard = Guard(settings, clock, lambda name: self._work(lambda store: find_account(store, name)))

    async def serve(self) -> None:
        """Until cancelled."""
        runner = web.AppRunner(self.application(), access_log=None, shutdown_timeout=0.5)
        await runner.setup()
        try:
            await web.TCPSite(
                runner, self._settings.host, self._settings.port, ssl_context=self._tls()
            ).start()
            log.info("the console is at %s", self._settings.url)
            await asyncio.Event().wait()
        finally:
            await runner.cleanup()

    def application(self) -> web.Application:
        @web.middleware
        async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
            return await self._guarded(request, handler)

        app = web.Application(middlewares=[guarded], client_max_size=LARGEST_REQUEST)
        app.add_routes([(web.post if r.changes else web.get)(r.path, partial(self._page, r)) for r in ROUTES])
        app.router.add_get("/login", self._login_page)
        app.router.add_post("/login", self._log_in)
        app.router.add_post("/logout", self._log_out)
        app.router.add_get("/exports/{job}/{file}", self._download)
        app.router.add_get("/healthz", self._healthz)
        app.router.add_get("/api/status", self._status)
        app.router.add_get("/metrics", self._metrics)
        app.router.add_static("/static", Path(__file__).with_name("static"))
        app.on_response_prepare.append(_add_headers)
        app.on_cleanup.append(self._close)
        return app

    async def _guarded(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            self._guard.check_origin(request)
            return await handler(request)
        except RefusedError as refusal:
            if refusal.status == 421 or request.path in ("/api/status", "/metrics"):
                ask = {"WWW-Authenticate": 'Basic realm="woolwatch"'} if refusal.status == 401 else {}
                return web.Response(status=refusal.status, text=f"{refusal}\n", headers=ask)
            template = "login.html" if refusal.status in (401, 429) else "problem.html"
            back = request.path_qs if request.method == "GET" else request.query.get("next", "/")
            return self._answer(
                Page(template, {"problems": [str(refusal)]}, refusal.status), request, None, {"next": back}
            )
        except StoreError as error:
            return self._answer(Page("problem.html", {"problems": [str(error)]}, 503), request, None, {})

    async def _admitted(
        self, request: web.Request, changes: AccountRole | None = None
    ) -> tuple[Login | None, dict[str, str]]:
        login, given = await self._guard.login_of(request), await _given(request)
        self._guard.admit(login, changes, given)
        return login, given

    async def _page(self, route: Route, request: web.Request) -> web.Response:
        login, given = await self._admitted(request, route.changes)

        def answer(store: Store) -> web.Response:
            visit = Visit(
                plant=self._plant(), store=store, now=self._clock.now(), health=self._health(),
                jobs=self._jobs, login=login, given=given,
            )  # fmt: skip
            try:
                result = route.page(visit)
            except InputError as error:
                result = Page("problem.html", {"problems": error.problems}, 400)
            if isinstance(result, Page):
                cautions = unfinished(store, visit.plant.site.zone)
                result = replace(result, values={**result.values, "cautions": cautions})
            return self._answer(result, request, login, given)

        return await self._work(answer)

    def _answer(
        self, result: Page | Redirect, request: web.Request, login: Login | None, given: Mapping[str, str]
    ) -> web.Response:
        if isinstance(result, Redirect):
            return web.Response(status=303, headers={"Location": result.location})
        around = {"login": login, "given": given, "path": request.path, "now": self._clock.now()}
        private = login is None and self._settings.exposed
        faults = [] if private else machines.ailments(self._health(), self._clock.now())
        html = render(result, self._plant(), around | {"faults": faults})
        return web.Response(
            status=result.status,
            body=html.encode(errors="replace"),
            content_type="text/html",
            charset="utf-8",
        )

    async def _login_page(self, request: web.Request) -> web.Response:
        return self._answer(Page("login.html"), request, None, await _given(request))

    async def _log_in(self, request: web.Request) -> web.Response:
        form = await _given(request)
        token = await self._guard.log_in(form.get("name", "").strip(), form.get("password", ""), request)
        back = request.query.get("next", "")
        response = web.Response(
            status=303, headers={"Location": back if re.fullmatch(r"/\w[!-~]*", back, re.ASCII) else "/"}
        )
        response.set_cookie(COOKIE, token, httponly=True, samesite="Strict", secure=self._settings.encrypted)
        return response

    async def _log_out(self, request: web.Request) -> web.Response:
        await self._admitted(request, AccountRole.VIEWER)
        self._guard.logins.close(request.cookies.get(COOKIE, ""))
        response = web.Response(status=303, headers={"Location": "/"})
        response.del_cookie(COOKIE)
        return response

    async def _download(self, request: web.Request) -> web.StreamResponse:
        _, given = await self._admitted(request)
        if (path := self._jobs.file(given["job"], given["file"])) is None:
            raise RefusedError(404, "That download is gone. Build it again.")
        return web.FileResponse(path, headers={"Content-Disposition": f'attachment; filename="{path.name}"'})

    async def _healthz(self, _: web.Request) -> web.Response:
        found = machines.ailments(self._health(), self._clock.now())
        return web.Response(status=503 if found else 200, text="\n".join(found or ["ok"]) + "\n")

    async def _status(self, request: web.Request) -> web.Response:
        await self._admitted(request)
        return web.json_response(
            await self._work(lambda s: status_document(status(s, self._plant(), s.now())))
        )

    async def _metrics(self, request: web.Request) -> web.Response:
        await self._admitted(request)
        body = await self._work(
            lambda s: machines.metrics(s, status(s, self._plant(), s.now()), self._health())
        )
        return web.Response(body=body, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"})

    async def _work(self, use: Callable[[Store], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, lambda: use(self._handle.get()))

    async def _close(self, _: web.Application) -> None:
        self._jobs.stop()
        self._thread.submit(self._handle.close)
        self._thread.shutdown(wait=False)

    def _tls(self) -> ssl.SSLContext | None:
        if self._settings.tls_certificate is None:
            return None
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        try:
            context.load_cert_chain(self._settings.tls_certificate, self._settings.tls_key, password="")
        except OSError as error:
            raise InputError(f"console.tls_certificate and tls_key cannot be used: {error}") from None
        return context


async def _given(request: web.Request) -> dict[str, str]:
    try:
        fields = await request.post() if request.method == "POST" else request.query
    except (ValueError, LookupError):
        raise RefusedError(400, "The form cannot be read.") from None
    return {name: value for name, value in fields.items() if isinstance(value, str)} | dict(
        request.match_info
    )


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)
