"""`[alarms]`, `[notify.NAME]`, `[audit]`, `[console]` and `[influxdb]`."""

import re
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field

from monitor.parsing.sections import Duration, OneLine, Pause, Place, Section, Share, Table, in_base
from monitor.plant.errors import InputError
from monitor.plant.settings import (
    SHORTEST_KEEPING,
    AlarmSettings,
    AuditSettings,
    ConsoleSettings,
    Destination,
    Priority,
    Route,
)
from monitor.plant.units import Dimension

LONE_NAME = "default"
LONGEST_TIMEOUT = 15.0
"""So that a server which hangs is still tried that often."""


def _scans_every(given: object) -> float | None:
    if isinstance(given, bool):
        return 0.0 if given else None
    return in_base(given, Dimension.TIME, "10 s")


class _Destination(Section):
    url: OneLine
    api: Literal["v1", "v2"] | None = None
    org: str | None = None
    bucket: OneLine | None = None
    username: OneLine | None = None
    token_file: OneLine | None = None
    token_env: OneLine | None = None
    password_file: OneLine | None = None
    password_env: OneLine | None = None
    ca_file: OneLine | None = None
    scans: Annotated[float | None, BeforeValidator(_scans_every)] = 0.0
    timeout: Duration | None = None


def read_destinations(top: Place, table: Table, site_name: str) -> tuple[Destination, ...]:
    place = top / "influxdb"
    named = {name: inner for name, inner in table.items() if isinstance(inner, dict)}
    lone = {key: value for key, value in table.items() if key not in named}
    found = [_destination(place, LONE_NAME, lone)] if lone or not named else []
    found += [_destination(place / name, name, inner) for name, inner in named.items()]
    if lone and LONE_NAME in named:
        (place / LONE_NAME).problem("that is the name of [influxdb] itself; choose another")
    if "\\" in site_name or any(character < " " for character in site_name):
        (top / "site.name").problem(
            "InfluxDB cannot hold a backslash, tab or line break in it; take that out"
        )
    return tuple(filter(None, found))


def _destination(place: Place, name: str, table: Table) -> Destination | None:
    if "database" in table:
        (place / "database").problem("unknown key; did you mean bucket?")
    if (keys := place.read(_Destination, {k: v for k, v in table.items() if k != "database"})) is None:
        return None
    with (place / "url").checking():
        _check_url(keys.url)
    token = place.secret("token", keys.token_file, keys.token_env)
    password = place.secret("password", keys.password_file, keys.password_env)
    if token and password:
        place.problem("it has both a token and a password; keep one of them")
    elif bool(keys.username) != bool(password):
        (place / "username").problem(
            "it goes together with password_file or password_env; give both or neither"
        )
    if (keys.timeout or 0) > LONGEST_TIMEOUT:
        (place / "timeout").problem(f"it is too long; give at most {LONGEST_TIMEOUT:g} s")
    return Destination(
        name=name,
        url=keys.url.rstrip("/"),
        token=token,
        password=password,
        ca_file=place.folder / keys.ca_file if keys.ca_file else None,
        scans_every=keys.scans,
        **keys.given("url", "token_file", "token_env", "password_file", "password_env", "ca_file", "scans"),
    )


def _check_url(url: str) -> None:
    """A message never quotes it, since it may hold a secret."""
    try:
        parts = urlsplit(url)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and " " not in url
    except ValueError:
        sound = False
    if not sound or parts.query or parts.fragment:
        raise InputError('it is not the address of a server; write it as "http://127.0.0.1:8086"')
    if "@" in parts.netloc:
        raise InputError("it holds a login; use username with password_file or password_env")


class _Alarms(Section):
    on_delay: Pause | None = None
    off_delay: Pause | None = None
    learn_for: Duration | None = None
    mature_for: Duration | None = None
    settle_for: Pause | None = None
    near_limit: Share | None = None
    longest_shelving: Duration | None = None


class _Route(Section):
    url_file: str | None = None
    url_env: str | None = None
    priority: Priority | None = None
    after: Pause | None = None
    seals: bool | None = None


def read_alarms(top: Place, table: Table, routes: Table) -> AlarmSettings:
    read = []
    for name, route in routes.items():
        place = top / "notify" / name
        if keys := place.read(_Route, route):
            if url := place.secret("url", keys.url_file, keys.url_env):
                read.append(Route(name=name, url=url, **keys.given("url_file", "url_env")))
            else:
                place.problem("give its Apprise URL through url_file or url_env")
    return AlarmSettings(routes=tuple(read), **((top / "alarms").read(_Alarms, table) or _Alarms()).given())


class _Audit(Section):
    keep_scans: Duration | None = None
    keep_records: Duration | None = None
    legal_hold: bool | None = None
    backup_dir: str | None = None
    keep_backups: Annotated[int, Field(ge=1)] | None = None
    export_dir: str | None = None
    keep_exports: Annotated[int, Field(ge=1)] | None = None


def read_audit(place: Place, table: Table) -> AuditSettings:
    given = (place.read(_Audit, table) or _Audit()).given()
    settings = AuditSettings(**given | {key: place.path(given[key]) for key in given if key.endswith("_dir")})
    for key in ("keep_scans", "keep_records"):
        if getattr(settings, key) < SHORTEST_KEEPING:
            (place / key).problem('the rules ask for two years of records; give at least "2 years"')
    if settings.keep_scans > settings.keep_records:
        (place / "keep_scans").problem("scans cannot outlive their minutes; raise keep_records too")
    return settings


class _Console(Section):
    listen: str = "127.0.0.1:8470"
    tls_certificate: str | None = None
    tls_key: str | None = None
    behind_proxy: bool = False
    hostnames: tuple[str, ...] = ()
    url: str | None = None


def read_console(place: Place, table: Table) -> ConsoleSettings | None:
    keys = place.read(_Console, table) or _Console()
    listen = re.fullmatch(r"(?:\[([\da-fA-F:]+)\]|([\w.-]+)):(\d{1,5})", keys.listen)
    if not listen or not 0 < int(listen[3]) < 65536:
        (place / "listen").problem('give an address and a port, such as "127.0.0.1:8470"')
        return None
    settings = ConsoleSettings(
        host=listen[1] or listen[2],
        port=int(listen[3]),
        tls_certificate=place.folder / keys.tls_certificate if keys.tls_certificate else None,
        tls_key=place.folder / keys.tls_key if keys.tls_key else None,
        behind_proxy=keys.behind_proxy,
        hostnames=tuple(name.lower() for name in keys.hostnames),
        public_url=keys.url and keys.url.rstrip("/") + "/",
    )
    if keys.url is not None and not re.fullmatch(r"https?://[\w.:\[\]-]+/?", keys.url):
        (place / "url").problem('give the address as people type it, such as "https://woolwatch.plant.test"')
    if bool(keys.tls_certificate) != bool(keys.tls_key):
        place.problem("tls_certificate and tls_key go together; give both")
    elif settings.exposed and not settings.encrypted:
        (place / "listen").problem(
            "beyond loopback it needs TLS; give tls_certificate and tls_key, or set behind_proxy = true"
        )
    if keys.behind_proxy and not keys.hostnames:
        (place / "hostnames").problem("behind a proxy, list the names by which people reach the console")
    return settings
