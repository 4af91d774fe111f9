"""InfluxDB's line protocol, with times in milliseconds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from monitor.plant.site import Site

Tags = Mapping[str, str]
Fields = Mapping[str, float | int | bool | str | None]

NO_TAG = "-"
"""Stands for an empty tag, which InfluxDB would leave out, so that a series' tags match no other's."""
_LONGEST_TEXT = 16_000
"""Characters, of up to four bytes each. InfluxDB takes 64 KiB."""
# The protocol cannot say a line break in a name, nor a backslash in every position.
_UNSAYABLE = str.maketrans({"\\": "/", "\n": " ", "\r": " ", "\t": " "})
_ESCAPES = str.maketrans({" ": r"\ ", ",": r"\,", "=": r"\="})


@dataclass(frozen=True)
class Point:
    measurement: str
    tags: Tags
    time: float
    fields: Fields
    """The Python type decides the field's type. None and NaN are left out."""

    @property
    def series(self) -> str:
        return series_key(self.measurement, self.tags)

    @property
    def present_fields(self) -> dict[str, str]:
        return {name: text for name, value in self.fields.items() if (text := field_value(value))}

    def __str__(self) -> str:
        fields = ",".join(f"{escaped(name)}={text}" for name, text in self.present_fields.items())
        return f"{self.series} {fields} {milliseconds(self.time)}"


def site_tags(site: Site) -> dict[str, str]:
    return {"site": site.name} | ({"simulated": "true"} if site.simulated else {})


def site_point(site: Site, time: float) -> Point:
    """The point that names a site.

    So rare a point that any InfluxDB can list the sites of half a year from it.
    """
    return Point("site", site_tags(site), time, {"timezone": str(site.zone)})


def series_key(measurement: str, tags: Tags) -> str:
    """A point's measurement and tags, as a line begins."""
    return measurement + "".join([f",{name}={escaped(tags[name])}" for name in sorted(tags)])


def stored_name(name: str) -> str:
    """A tag's value or a field's name as InfluxDB will hold it."""
    return name.translate(_UNSAYABLE) or NO_TAG


def escaped(name: str) -> str:
    return name if name.isidentifier() else stored_name(name).translate(_ESCAPES)


def field_value(value: float | int | bool | str | None) -> str:
    """A field's value as a line has it. Empty for no value."""
    match value:
        case bool():
            return "true" if value else "false"
        case int():
            return f"{value}i"
        case float() if math.isfinite(value):
            return repr(float(value))
        case str():
            return '"' + value[:_LONGEST_TEXT].replace("\\", "\\\\").replace('"', '\\"') + '"'
    return ""


def milliseconds(instant: float) -> int:
    return round(instant * 1000)


def time_of(line: str) -> float:
    """The time of a line of the protocol."""
    return int(line.rpartition(" ")[2]) / 1000
