"""What people call things: the config's `label` where it has one, and else the id in plain words."""

import re

from monitor.plant.lines import Process
from monitor.plant.names import SignalId
from monitor.plant.site import Plant

_WORDS = {
    "pm10": "PM10", "any-hap": "any one HAP", "sox": "SOx", "nox": "NOx", "hcl": "HCl", "ph": "pH",
    **{word: word.upper() for word in ("voc", "pm", "loi", "esp", "wesp", "rto", "hf", "hap")},
    **{word: word.upper() for word in ("co", "co2", "cos", "so2", "so3", "n2o", "h2s")},
}  # fmt: skip
_WINDOW = re.compile(r"(.+_(?:rate|level))_(\d+)(min|h)")


def label(plant: Plant, id: str) -> str:
    """The name of a line, a control device, a stack or a signal, in full: "L1 scrubber pressure drop".

    An id that the config no longer has is still put in words.
    """
    named = SignalId(id)
    return f"{_line_label(plant, named.line)} {_within_line(plant, named)}".rstrip()


def label_in_line(plant: Plant, id: str) -> str:
    """The name without the line: "Scrubber pressure drop"."""
    return capitalized(_within_line(plant, SignalId(id))) or _line_label(plant, id)


def own_label(plant: Plant, id: str) -> str:
    """The name without the line and the device: "Pressure drop"."""
    named = SignalId(id)
    return capitalized(_own(plant, named)) if named.local else _line_label(plant, id)


def in_words(name: str) -> str:
    """A pollutant, or any other name of the config: `filterable_pm` is "filterable PM"."""
    if window := _WINDOW.fullmatch(name):
        return f"{in_words(window[1])}, {window[2]} {window[3]} average"
    return " ".join(_WORDS.get(word, word) for word in re.split(r"[_.]", name)).replace("pm2 5", "PM2.5")


def capitalized(text: str) -> str:
    """The text with a capital, for the start of a heading or a cell.

    A first word with capitals of its own, such as pH, stays.
    """
    return text[:1].upper() + text[1:] if text.partition(" ")[0].islower() else text


def _line_label(plant: Plant, name: str) -> str:
    return (plant.lines[name].label if name in plant.lines else "") or name


def _within_line(plant: Plant, id: SignalId) -> str:
    if not id.local:
        return ""
    owner = id.owner
    return f"{_own(plant, owner)} {_own(plant, id)}" if owner.local else _own(plant, id)


def _own(plant: Plant, id: SignalId) -> str:
    line = plant.lines.get(id.line)
    named = plant.signals.get(id) or (line and line.part(id.local))
    name = id.name
    if line and line.process is Process.MINERAL_WOOL and name.startswith("pull_rate"):
        name = name.replace("pull", "melt")
    return (named.label if named else "") or in_words(name)
