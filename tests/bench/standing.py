"""`standing`, and an ordinary entry, on a long record."""

import statistics
import time

from monitor.plant.times import DAY, iso
from monitor.simulator.files import ZONE
from tests.bench.figures import WOOLWATCH, to_the_end, within
from tests.bench.records import copied, simulated
from tests.support.command import woolwatch

_CAPS = "".join(
    f'\n[caps.{of}]\nof = "{of}"\nmaximum = "{maximum}"\nover = "{over}"\ncitation = "Simulated"\n'
    for of, maximum, over in (
        ("voc", "400 ton", "12 months"),
        ("pm", "5000 lb", "day"),
        ("operating_hours", "26000 h", "365 days"),
    )
)


def two_years(options):
    """Of three lines, with three caps. The half year is the last whole one."""
    capped = copied(simulated(options, options.days), options)
    capped.write_text(capped.read_text() + _CAPS)
    year, month = map(int, iso(time.time() - 184 * DAY, ZONE)[:7].split("-"))
    halves = {"the running half": [], "a whole half": ["--half", f"{year}H{1 + month // 7}"]}
    for label, half in list(halves.items())[: 2 if options.days > 365 else 1]:
        assert woolwatch("standing", "--json", "-c", capped, *half).json()["caps"][0]["total"]["value"] > 0
        yield within(f"CPU, {label}", to_the_end(*WOOLWATCH, "standing", "-c", capped, *half).cpu, 3, "s")


def an_entry(options):
    """A lab result on the same record, in a process that has started already, as the console has."""
    capped = copied(simulated(options, options.days), options)
    capped.write_text(capped.read_text() + _CAPS)
    spent = []
    for tenths in range(5):
        began = time.process_time()
        woolwatch(
            "record", "loi", "--line", "L1", "--value", f"5.{tenths} %", "--by", "operator", "-c", capped
        )
        spent.append(time.process_time() - began)
    yield within("CPU, the median of five", statistics.median(spent), 0.5, "s")
