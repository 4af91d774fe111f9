"""`[influxdb]`: one destination, or several as `[influxdb.NAME]`."""

from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import BeforeValidator

from monitor.parsing.sections import Duration, OneLine, Place, Section, Table, in_base
from monitor.plant.errors import InputError
from monitor.plant.settings.influx import Destination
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
