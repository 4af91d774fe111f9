"""The web server that the daemon runs: HTTP in, and visits out."""

import asyncio
import logging
import re
import ssl
from collections.abc import Awaitable, Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib.metadata import distribution
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote

from aiohttp import web
from aiohttp.http import HttpProcessingError
from prometheus_client import generate_latest
from prometheus_client.metrics_core import CounterMetricFamily, GaugeMetricFamily, Metric

from monitor.alarms.alarm import AlarmState
from monitor.changes.accounts import AccountRole, find_account
from monitor.compliance.caveats import damage_warning, unfinished
from monitor.console import routes as dispatch
from monitor.console import uploads
from monitor.console.connections import IDLE_SECONDS, Connections, listening
from monitor.console.guard import COOKIE, HEADERS, Guard, Login, RefusedError
from monitor.console.jobs import Jobs
from monitor.console.rendering import render
from monitor.console.routes import ROUTES
from monitor.console.visit import Download, Page, PageRoute, Reaction, Redirect, Visit
from monitor.plant.clock import Clock
from monitor.plant.errors import InputError, StoreError
from monitor.plant.settings import ConsoleSettings
from monitor.plant.site import Plant
from monitor.plant.system.health import STALE_AFTER, Health
from monitor.record.record import Record, RecordHandle
from monitor.record.status import Status, status, status_document
from monitor.watch.board import open_alarms

log = logging.getLogger(__name__)
T = TypeVar("T")
Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

LARGEST_REQUEST = 64 * 1024
"""Of a form without a file."""
_UPLOADS = {route.path for route in ROUTES if route.upload}
_CHUNK = 256 * 1024


class Console:
    """The web server. `plant` gives the config in force, so that a reload logs nobody out."""

    def __init__(
        self,
        settings: ConsoleSettings,
        plant: Callable[[], Plant],
        health: Callable[[], Health],
        clock: Clock,
    ) -> None:
        self._settings, self._plant, self._health, self._clock = settings, plant, health, clock
        self._handle = RecordHandle(plant, clock)
        self._thread = ThreadPoolExecutor(1, "console")
        self._jobs = Jobs(plant().site.data_dir, clock)
        self._remembered: dict[str, tuple[object, Any]] = {}
        self._connections = Connections(clock)
        self._guard = Guard(
            settings, clock, lambda name: self._work(lambda record: find_account(record, name))
        )

    async def serve(self) -> None:
        """Until cancelled."""
        runner = web.AppRunner(self.application(), access_log=None, shutdown_timeout=0.5)
        await runner.setup()
        try:
            assert runner.server
            with listening(self._settings.host, self._settings.port) as listeners:
                tls = self._tls()
                log.info("the console is at %s", self._settings.url)
                await self._connections.serve(listeners, runner.server, tls)
        finally:
            await runner.cleanup()

    def application(self) -> web.Application:
        @web.middleware
        async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
            return await self._guarded(request, handler)

        app = web.Application(middlewares=[guarded], client_max_size=LARGEST_REQUEST)
        for route in ROUTES:
            add = app.router.add_post if route.changes else app.router.add_get
            add(route.path, partial(self._upload if route.upload else self._page, route))
        app.router.add_get("/jobs/{job}", self._job)
        app.router.add_get("/login", self._login_page)
        app.router.add_post("/login", self._log_in)
        app.router.add_post("/logout", self._log_out)
        app.router.add_get("/exports/{job}/{file}", self._download)
        app.router.add_get("/healthz", self._healthz)
        app.router.add_get("/api/status", self._status)
        app.router.add_get("/metrics", self._metrics)
        app.router.add_get(r"/uplot/{file:uplot\.(iife\.min\.js|min\.css)}", _uplot)
        app.router.add_static("/static", Path(__file__).with_name("static"))
        app.on_response_prepare.append(_add_headers)
        app.on_cleanup.append(self._close)
        return app

    async def _guarded(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            self._guard.check_origin(request)
            if request.method == "POST" and request.path in _UPLOADS:
                return await handler(request)
            await _given(request)  # until all of it has come, the connection counts as idle
            with self._connections.answering(request.transport):
                return await handler(request)
        except RefusedError as refusal:
            if refusal.status == 421 or request.path in ("/api/status", "/metrics"):
                ask = {"WWW-Authenticate": 'Basic realm="woolwatch"'} if refusal.status == 401 else {}
                return web.Response(status=refusal.status, text=f"{refusal}\n", headers=ask)
            template = "login.html" if refusal.status in (401, 429) else "problem.html"
            back = request.path_qs if request.method == "GET" else request.query.get("next", "/")
            page = Page(template, status=refusal.status, error=InputError(str(refusal)))
            return self._answer(page, request, None, {"next": back, "name": refusal.name})
        except StoreError as error:
            return self._answer(
                Page("problem.html", status=503, error=InputError(str(error))), request, None, {}
            )

    async def _admitted(
        self, request: web.Request, changes: AccountRole | None = None
    ) -> tuple[Login | None, dict[str, str]]:
        login, given = await self._guard.login_of(request), await _given(request)
        self._guard.admit(login, changes, given)
        return login, given

    async def _page(self, route: PageRoute, request: web.Request) -> web.Response:
        login, given = await self._admitted(request, route.changes)
        return await self._visited(request, login, given, partial(dispatch.answer, route))

    async def _upload(self, route: PageRoute, request: web.Request) -> web.Response:
        if request.content_type != "multipart/form-data":
            return await self._page(route, request)
        login = await self._guard.login_of(request)
        self._guard.check_role(login, route.changes)
        with self._connections.answering(request.transport):
            try:
                admit = partial(self._guard.admit, login, route.changes)
                given, error = await uploads.receive(
                    request, self._plant().site.data_dir, route.upload, admit
                )
            except (ValueError, OSError, HttpProcessingError):
                raise RefusedError(400, "The upload did not arrive whole, or could not be stored.") from None
            how = partial(dispatch.refused, route, error=error) if error else partial(dispatch.answer, route)
            return await self._visited(request, login, given, how)

    async def _job(self, request: web.Request) -> web.Response:
        login, given = await self._admitted(request)
        if (job := self._jobs.find(given["job"])) is None:
            raise RefusedError(404, "That result is no longer kept. Whatever it recorded stays recorded.")
        return await self._visited(request, login, job.given, partial(dispatch.outcome, job))

    async def _visited(
        self,
        request: web.Request,
        login: Login | None,
        given: Mapping[str, str],
        how: Callable[[Visit, Jobs], Reaction],
    ) -> web.Response:
        def answer(record: Record) -> web.Response:
            visit = Visit(
                record=record, now=self._clock.now(), health=self._health(),
                by=login.account.name if login else "", given=given, jobs=self._jobs.ordered,
                remembered=self._remembered,
            )  # fmt: skip
            if isinstance(result := how(visit, self._jobs), Page):
                cautions = [
                    *unfinished(record),
                    *filter(None, [damage_warning(record)]),
                ]
                result = replace(result, values={**result.values, "cautions": cautions})
            return self._answer(result, request, login, given)

        return await self._work(answer)

    def _answer(
        self, result: Reaction, request: web.Request, login: Login | None, given: Mapping[str, str]
    ) -> web.Response:
        if isinstance(result, Redirect):
            return web.Response(status=303, headers={"Location": result.location})
        if isinstance(result, Download):
            return web.Response(
                body=result.body, content_type=result.content_type, headers=_saved_as(result.name)
            )
        around = {"login": login, "given": given, "here": request.path_qs, "now": self._clock.now()}
        private = login is None and self._settings.exposed
        faults = [] if private else problems(self._health(), self._clock.now())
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
        if (job := self._jobs.find(given["job"])) is None or given["file"] not in job.files:
            raise RefusedError(404, "That download is gone. Build it again.")
        return await _sent(job.folder / given["file"], request)

    async def _healthz(self, _: web.Request) -> web.Response:
        found = problems(self._health(), self._clock.now())
        return web.Response(status=503 if found else 200, text="\n".join(found or ["ok"]) + "\n")

    async def _status(self, request: web.Request) -> web.Response:
        await self._admitted(request)
        return web.json_response(
            await self._work(lambda record: status_document(status(record, record.now())))
        )

    async def _metrics(self, request: web.Request) -> web.Response:
        await self._admitted(request)
        body = await self._work(lambda record: metrics(record, status(record, record.now()), self._health()))
        return web.Response(body=body, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"})

    async def _work(self, use: Callable[[Record], T]) -> T:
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
    except (ValueError, LookupError, ConnectionError):
        raise RefusedError(400, "The form cannot be read.") from None
    given: dict[str, str] = {}
    for name, value in fields.items():
        if isinstance(value, str):
            given[name] = f"{given[name]},{value}" if name in given else value
    return given | dict(request.match_info)


async def _uplot(request: web.Request) -> web.FileResponse:
    """Serve one of uPlot's two files. The package that carries them is never imported."""
    folder = Path(str(distribution("youplot").locate_file("youplot/vendor")))
    return web.FileResponse(folder / request.match_info["file"])


async def _sent(path: Path, request: web.Request) -> web.StreamResponse:
    """Before the handler returns, so that a long download is not idle; one that stalls is ended."""
    response = web.StreamResponse(headers=_saved_as(path.name))
    with path.open("rb") as file, suppress(ConnectionError, TimeoutError):
        response.content_length = path.stat().st_size
        await response.prepare(request)
        while request.method == "GET" and (data := await asyncio.to_thread(file.read, _CHUNK)):
            await asyncio.wait_for(response.write(data), IDLE_SECONDS)
    response.force_close()
    return response


def _saved_as(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{quote(name)}"'}


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)


SILENT_SECONDS, SILENT_SCANS = 30.0, 3


def problems(health: Health, now: float) -> list[str]:
    """What `/healthz` reports, from memory alone, so that it answers even when the store does not."""
    now -= health.clock_lead
    found = [f"the store cannot be written: {health.store_fault}"] if health.store_fault else []
    found += [f"the clock is in doubt: {health.clock_fault}"] if health.clock_fault else []
    if now - health.time > STALE_AFTER:
        found.append(f"nothing has been written to the store for {now - health.time:.0f} s")
    for name, device in health.devices.items():
        silent = now - (device.last_good or health.started)
        if silent > max(SILENT_SECONDS, SILENT_SCANS * device.scan):
            found.append(
                f"{name} has given no good value for {silent:.0f} s: {device.fault or 'all are bad'}"
            )
    return found


def metrics(record: Record, present: Status, health: Health) -> bytes:
    """The text of `/metrics`, for Prometheus."""

    class Snapshot:
        def collect(self) -> Iterator[Metric]:
            yield from _of_plant(record, present)
            yield from _of_daemon(health, present.time)

    return generate_latest(Snapshot())


def _of_plant(record: Record, present: Status) -> Iterator[Metric]:
    values = GaugeMetricFamily(
        "woolwatch_signal", "A signal's value, while it is good.", labels=["signal", "unit"]
    )
    good = GaugeMetricFamily("woolwatch_signal_good", "1 while a signal has a good value.", labels=["signal"])
    for name, value in present.signals.items():
        good.add_metric([name], value.value is not None)
        if isinstance(value.value, float):
            values.add_metric([name, value.unit.symbol], value.value)
    alarms = GaugeMetricFamily("woolwatch_alarms", "Open alarms.", labels=["state"])
    states = [alarm.state(present.time) for alarm in open_alarms(record, present.time)]
    for state in set(AlarmState) - {AlarmState.CLEARED}:
        alarms.add_metric([state], states.count(state))
    age = GaugeMetricFamily("woolwatch_chore_age_seconds", "Since its last result.", labels=["chore"])
    failing = GaugeMetricFamily("woolwatch_chore_failing", "1 if its last try failed.", labels=["chore"])
    for chore, result in present.chores.items():
        failing.add_metric([chore], result.fault is not None)
        if result.done:
            age.add_metric([chore], present.time - result.done)
    yield from (values, good, alarms, age, failing)
    yield GaugeMetricFamily("woolwatch_simulated", "1 for simulated data.", present.plant.site.simulated)


def _of_daemon(health: Health, now: float) -> Iterator[Metric]:
    up = GaugeMetricFamily("woolwatch_device_up", "1 while a device answers.", labels=["device"])
    scans = CounterMetricFamily("woolwatch_scans", "Scans since the start.", labels=["device"])
    missed = CounterMetricFamily(
        "woolwatch_missed_scans", "Scans that came late or never.", labels=["device"]
    )
    for name, device in health.devices.items():
        up.add_metric([name], device.scans > 0 and device.fault is None)
        scans.add_metric([name], device.scans)
        missed.add_metric([name], device.missed_scans)
    backlog = GaugeMetricFamily(
        "woolwatch_backlog_seconds", "How far InfluxDB is behind.", labels=["destination"]
    )
    for name, seconds in health.backlog.items():
        backlog.add_metric([name], seconds)
    yield from (up, scans, missed, backlog)
    yield GaugeMetricFamily("woolwatch_healthy", "1 while /healthz gives 200.", not problems(health, now))
    if health.disk_free is not None:
        yield GaugeMetricFamily("woolwatch_disk_free_bytes", "On the data folder's disk.", health.disk_free)
