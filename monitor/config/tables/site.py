"""`[site]` and `[products.NAME]`."""

import re
from datetime import time
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field

from monitor.parsing.sections import Place, Section, Share, Table
from monitor.plant.errors import InputError, suggestion
from monitor.plant.lines import Product
from monitor.plant.site import USUAL_SHIFTS, Site

USUAL_DATA_DIR = "data"
_HIGHEST_LOI = 0.4

_ABBREVIATED = {
    "E": "America/New_York",
    "C": "America/Chicago",
    "M": "America/Denver",
    "P": "America/Los_Angeles",
}


class _Site(Section):
    name: Annotated[str, Field(min_length=1)]
    timezone: str
    units: Literal["us", "metric"] | None = None
    factor_table: Literal["english", "metric"] | None = None
    data_dir: str = USUAL_DATA_DIR
    shifts: Table | None = None
    company: str | None = None
    address: str | None = None
    permit: str | None = None
    naics: str | None = None
    simulated: bool | None = None


class _Product(Section):
    code: int | str | None = None
    ap42_class: Literal["R-11", "R-19", "ductboard", "heavy-density"] | None = None
    binder_type: str | None = None
    loi: Share | None = None
    bonded: bool | None = None


def read_site(place: Place, table: object) -> Site:
    """Read `[site]`. After a mistake, a stand-in that lets the rest of the file be checked."""
    keys = place.read(_Site, table) or _Site(name="?", timezone="UTC")
    return Site(
        timezone=_timezone(place / "timezone", keys.timezone),
        data_dir=place.path(keys.data_dir),
        shifts=USUAL_SHIFTS if keys.shifts is None else _shifts(place / "shifts", keys.shifts),
        **keys.given("timezone", "data_dir", "shifts"),
    )


def read_products(place: Place, tables: Table) -> dict[str, Product]:
    products: dict[str, Product] = {}
    meanings: dict[str, str] = {}
    for name, table in tables.items():
        if (keys := (place / name).read(_Product, table)) is None:
            continue
        code = None if keys.code is None else str(keys.code)
        for word in filter(None, (name, code)):
            if meanings.setdefault(word.casefold(), name) != name:
                (place / name).problem(f"{word!r} also means {meanings[word.casefold()]}; give each its own")
        if not name.strip() or not name.isprintable():
            (place / repr(name)).problem("a product's name is one line of text")
        if keys.loi is not None and keys.loi > _HIGHEST_LOI:
            (place / name / "loi").problem(
                f"over {_HIGHEST_LOI:.0%} is no glass wool; is a decimal point missing?"
            )
        products[name] = Product(name=name, code=code, **keys.given("code"))
    return products


def _timezone(place: Place, name: str) -> str:
    # EST and MST are zones too, but without daylight saving, which would move each shift for half the year.
    if short := re.fullmatch(r"([ECMP])[SD]?T|(E)astern|(C)entral|(M)ountain|(P)acific", name, re.IGNORECASE):
        meant = _ABBREVIATED[short[short.lastindex or 0].upper()]
        place.problem(f"{name!r} does not say whether the clocks change; did you mean {meant}?")
        return "UTC"
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        zones = sorted(available_timezones(), key=lambda zone: (not zone.startswith("US/"), zone))
        place.problem(f"unknown time zone {name!r}; {suggestion(name, zones)}")
        return "UTC"


def _shifts(place: Place, table: Table) -> dict[str, time]:
    starts: dict[str, time] = {}
    for name, given in table.items():
        with (place / name).checking():
            if not (found := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::00)?", str(given).strip())):
                raise InputError('give its start on a 24-hour clock, such as "06:00"')
            if (start := time(int(found[1]), int(found[2]))) in starts.values():
                raise InputError("another shift starts at the same time")
            starts[name] = start
    if not table:
        place.problem('name at least one, such as { day = "06:00", night = "18:00" }')
    return starts
