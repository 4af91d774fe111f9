"""`demo` and `simulate`."""

import asyncio
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.text import Text

from monitor.cli.shared.output import say, table
from monitor.cli.shared.progress import progress_bar
from monitor.compliance.shift_log import shift_log
from monitor.plant.clock import Clock
from monitor.plant.names import SignalId
from monitor.plant.times import ALL_TIME, DAY, Period, iso, local, parse_time
from monitor.record.record import Record
from monitor.record.status import Value, status
from monitor.watch.board import open_alarms

if TYPE_CHECKING:
    from monitor.daemon.demo import Demo

app = typer.Typer()

_SHOWN = {
    "pull_rate": "Pull ton/h",
    "voc_level": "VOC lb/ton",
    "pm_level": "PM lb/ton",
    "esp.secondary_voltage_1": "ESP kV",
    "scrubber.pressure_drop": "ΔP inH2O",
}
_PIPED_EVERY = 5


@app.command()
def demo(
    folder: Annotated[Path, typer.Option("--dir", help="For its config and data.")] = Path("woolwatch-demo"),
    duration: Annotated[float | None, typer.Option(min=0, help="Stop after so many seconds.")] = None,
) -> None:
    """Run a simulated plant and the daemon, on loopback. Each run starts afresh."""
    from monitor.daemon.demo import USER, play, set_up

    clock, console = Clock(), Console()
    print("Simulating four days of three fiberglass lines and a mineral wool line ...", flush=True)
    running = set_up(folder, clock)
    print(f"Config:  {running.config}")
    print(f"Console: http://127.0.0.1:{running.ports.console}/  user {USER}, password {running.password}")
    print(f"Try:     woolwatch shifts -c {running.config}\nCtrl-C stops it.\n", flush=True)
    with (
        Record.begun(running.plant) as record,
        Live(console=console, auto_refresh=False) as live,
    ):
        views = 0

        def show() -> None:
            nonlocal views
            if console.is_terminal:
                live.update(Group(*_view(running, record)), refresh=True)
            elif views % _PIPED_EVERY == 0:
                console.print(Group(*_view(running, record), ""))
            views += 1

        code = asyncio.run(play(running, clock, show, duration))
    if code:
        say(f"The daemon failed; see {running.config.with_name('daemon.log')}")
    raise typer.Exit(bool(code))


@app.command()
def simulate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="For its config and data.")],
    days: Annotated[int, typer.Option(min=1, max=3660)] = 730,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="When it ends; else now.")] = None,
    seed: int = 1,
) -> None:
    """Write a simulated three-line record, with lab results, tests, exceedances and outages."""
    from monitor.daemon import demo as simulation
    from monitor.simulator.files import ZONE

    end = parse_time(until, ZONE) if until else Clock().now()
    with progress_bar() as progress:
        config = simulation.simulate(folder, days, end, seed, progress)
    print(f"{days} simulated days are recorded. Try: woolwatch export --out audit -c {config}")


def _view(running: "Demo", record: Record) -> Iterator[RenderableType]:
    now, site = record.now(), running.plant.site
    present = status(record, now)
    yield Text(f"{site.name}, {iso(now, site.zone)}. Simulated; VOC and PM are estimates.", style="bold")
    yield table(
        ("Line", "Product", *_SHOWN.values()),
        (
            (
                name,
                line.product,
                *(_rounded(present.signals.get(SignalId.of(name, signal))) for signal in _SHOWN),
            )
            for name, line in present.lines.items()
        ),
    )
    last = [entry.fact for entry in shift_log(record, None, Period(now - DAY, ALL_TIME.end))][
        -len(present.lines) :
    ]
    yield Text("Last shift", style="bold")
    yield table(
        ("Line", "Shift", "From", "Glass pulled", "VOC", "PM"),
        ((s.line, s.shift, f"{local(s.at, site.zone):%a %H:%M}", s.glass_pulled, s.voc, s.pm) for s in last),
    )
    for alarm in open_alarms(record, now)[:3]:
        yield Text(
            f"ALARM {alarm.id} ({alarm.priority}, {alarm.state(now)}): {alarm.message}", style="yellow"
        )


def _rounded(signal: Value | None) -> str | None:
    value = signal.value if signal else None
    return f"{value:.2f}" if isinstance(value, float) else value
