"""What the words of a title, a cell or a remark speak of: the truth of a figure, the plant, or people."""

import re

from monitor.importing.names import name_key, words_of

_YES = ("y", "yes", "true", "1", "x", "✓", "✔", "☑", "✅")
_NO = ("n", "no", "false", "0", "✗", "✘", "✕", "✖", "×", "☒", "❌")

_VOID = r"void|invalid|substitut|disregard|do not use|not valid|estimated (from|by)|entered in error"
"""Said of a figure, in any sentence."""
_UNTRUE = (
    rf"{_VOID}|rejected|cancell?ed|estimated|suspect|discard|exclude|supersed|withdrawn|not (done|performed)"
)
"""The rest are said of rolls and orders too."""
TROUBLES = (
    r"bad|uncertain|err(or)?|faulty?|fail\w*|stale|questionable|doubtful|missing|no ?data|calib\w*|offline"
    r"|maint(enance)?|ooc|out ?of ?(control|serv\w*)|burnout|(over|under) ?range|disconnected|unplugged"
)
"""Of an instrument or of a machine."""
_TROUBLE = re.compile(rf"\b({_UNTRUE})\w*|\b({TROUBLES}|cal)\b")
_OF_MEASURING = re.compile(
    r"\b(sensor|probe|thermocouple|transmitter|\w*meter|gauge|analy[sz]er|instrument|logger|signal|data|value"
    r"|reading|calib|(cal|tc|rtd|plc|comms?)\b)"
)
_OF_A_QUANTITY = re.compile(r"\b(temp|flow|pressure|level|ph\b|dp\b)")
_OF_THE_PLANT = re.compile(
    # What it does and makes,
    r"\b(run|operat|produc|uptime|downtime|(re)?start|stop|enable|alarm|trip|interlock|shift|crew|grade"
    r"|recipe|batch|order|setpoint|phase|event|anomal|spec|retest|pallet|scrap|facing|binder|resin|glass"
    # what it is made of,
    r"|pump|fan|motor|valve|burner|flame|pilot|heater|blower|damper|bypass|door|belt|conveyor|chopper|cutter"
    r"|spinner|fiberi[sz]er|furnace|melter|cupola|compressor|feeder|mixer|spray|switch"
    # and what is counted or measured in it. The short ones count as whole words only.
    r"|speed|width|thick|length|weight|density|minute|hour|day|week|month"
    r"|(on|sp|lot|step|saw|gate|batt|roll|bag|pack|count)s?\b)"
)
_OF_PEOPLE = re.compile(
    r"\b(operator|sampler|analyst|tech(nician)?|inspector|supervisor|foreman|author|initials|who|customer"
    r"|vendor|supplier|manufacturer|contractor|carrier|company|ship to)s?\b|\bby$"
)
_OF_QUALITY = re.compile(r"\b(q[ac]?\d*\b|qual|valid)")
_TAG = re.compile(r"\b[A-Z]{1,5}[-_ ]?\d\d")


def says_yes(cell: str) -> bool:
    return (name_key(cell) or cell.strip()[:1]) in _YES


def says_no(cell: str) -> bool:
    return (name_key(cell) or cell.strip()[:1]) in _NO


def says_void(text: str) -> bool:
    """Whether a text says that a figure does not count, whatever else it speaks of."""
    return re.search(rf"\b({_VOID})", words_of(text)) is not None


def says_untrue(text: str) -> bool:
    """Whether a text says that something does not count."""
    return re.search(rf"\b({_UNTRUE})", words_of(text)) is not None


def doubts_a_value(remark: str) -> bool:
    """Whether a remark tells of trouble with a measurement.

    `Failed` and `probe failed at noon` do. `Burner failed` and `the knife has failed` tell of something else.
    """
    rest, troubles = _TROUBLE.subn("", words_of(remark))
    if not troubles:
        return False
    if says_void(remark) or of_measuring(remark):
        return True
    of_signal = names_a_tag(remark) or _OF_A_QUANTITY.search(rest) is not None
    return not of_the_plant(rest) and (of_signal or len(rest.split()) < 2)


def names_a_tag(text: str) -> bool:
    """Such as `XS204`."""
    return _TAG.search(text) is not None


def of_measuring(text: str) -> bool:
    return _OF_MEASURING.search(words_of(text)) is not None


def of_the_plant(text: str) -> bool:
    return _OF_THE_PLANT.search(words_of(text)) is not None


def of_people(title: str) -> bool:
    """Whether a title says that its column names persons or firms."""
    return _OF_PEOPLE.search(words_of(title)) is not None


def of_quality(title: str) -> bool:
    return _OF_QUALITY.search(words_of(title)) is not None
