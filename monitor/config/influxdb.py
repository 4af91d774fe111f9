"""`[influxdb]`: one destination, or several as `[influxdb.NAME]`."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from monitor.config.units import parse_quantity
from monitor.plant.errors import InputError, suggestion
from monitor.plant.influx_settings import Destination
from monitor.plant.secrets import Secret
from monitor.plant.units import Dimension

LONE_NAME = "default"
LONGEST_TIMEOUT = 15.0
"""So that a server which hangs is still tried that often."""
_PLAIN = ("url", "api", "org", "bucket", "username")
_SECRETS = ("token", "password")
_KEYS = (*_PLAIN, *(f"{s}_{way}" for s in _SECRETS for way in ("file", "env")), "ca_file", "scans", "timeout")


def read_destinations(section: Mapping[str, Any], folder: Path, site_name: str) -> tuple[Destination, ...]:
    """Paths are relative to the folder. Raises `InputError` with every mistake, each under its key."""
    named = {name: table for name, table in section.items() if isinstance(table, dict)}
    lone = {key: value for key, value in section.items() if key not in named}
    tables = [(name, f"influxdb.{name}", table) for name, table in named.items()]
    if lone or not named:
        tables.insert(0, (LONE_NAME, "influxdb", lone))
    problems = [f"{where}.{problem}" for _, where, table in tables for problem in _problems(table)]
    if lone and LONE_NAME in named:
        problems.append(f"influxdb.{LONE_NAME}: that is the name of [influxdb] itself; choose another")
    if "\\" in site_name or any(character < " " for character in site_name):
        problems.append("site.name: InfluxDB cannot hold a backslash, tab or line break in it; take that out")
    if problems:
        raise InputError(*problems)
    return tuple(_destination(name, where, table, folder) for name, where, table in tables)


def _destination(name: str, where: str, table: Mapping[str, Any], folder: Path) -> Destination:
    settings = {key: table[key] for key in _PLAIN if key in table} | {"url": table["url"].rstrip("/")}
    for secret in _SECRETS:
        if file := table.get(f"{secret}_file"):
            settings[secret] = Secret(f"{where}.{secret}_file", file=folder / file)
        elif variable := table.get(f"{secret}_env"):
            settings[secret] = Secret(f"{where}.{secret}_env", env=variable)
    if "ca_file" in table:
        settings["ca_file"] = folder / table["ca_file"]
    if "timeout" in table:
        settings["timeout"] = _seconds(table["timeout"])
    if (scans := table.get("scans", True)) is not True:
        settings["scans_every"] = None if scans is False else _seconds(scans)
    return Destination(name=name, **settings)


def _problems(table: Mapping[str, Any]) -> Iterator[str]:
    if "url" not in table:
        yield 'url: it is missing; add one such as "http://127.0.0.1:8086"'
    for key, value in table.items():
        try:
            _check(key, value)
        except InputError as error:
            yield f"{key}: {error}"
    given = [key for key in table if key in _KEYS and key.startswith(_SECRETS)]
    if len(given) > 1:
        yield f"{given[1]}: {given[0]} is given too; keep one of them"
    elif ("username" in table) != any(key.startswith("password") for key in given):
        yield "username: it goes together with password_file or password_env; give both or neither"


def _check(key: str, value: object) -> None:
    """A message never quotes a value, which may be a secret in the wrong place."""
    if key in _SECRETS:
        raise InputError(
            f"the config is kept in the ledger, so it may hold no secret; use {key}_file or {key}_env"
        )
    if key not in _KEYS:
        raise InputError(
            f"unknown key; {'did you mean bucket?' if key == 'database' else suggestion(key, _KEYS)}"
        )
    if key == "scans" and isinstance(value, bool):
        return
    if key in ("scans", "timeout"):
        if _seconds(value) > LONGEST_TIMEOUT and key == "timeout":
            raise InputError(f"it is too long; give at most {LONGEST_TIMEOUT:g} s")
    elif not isinstance(value, str) or not value.isprintable() or not (value or key == "org"):
        raise InputError("it must be one line of text, in quotes")
    elif key == "api" and value not in ("v1", "v2"):
        raise InputError('choose "v2" (InfluxDB 1.8, 2 and 3) or "v1"')
    elif key == "url":
        _check_url(value)


def _check_url(url: str) -> None:
    try:
        parts = urlsplit(url)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and " " not in url
    except ValueError:
        sound = False
    if not sound or parts.query or parts.fragment:
        raise InputError('it is not the address of a server; write it as "http://127.0.0.1:8086"')
    if "@" in parts.netloc:
        raise InputError("it holds a login; use username with password_file or password_env")


def _seconds(value: object) -> float:
    if isinstance(value, str):
        quantity = parse_quantity(value, Dimension.TIME)
        if (seconds := quantity.base) > 0:
            return seconds
    raise InputError('give a time above zero with its unit, such as "10 s"')
