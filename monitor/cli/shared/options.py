"""The options that commands share, and opening what `-c` names."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from monitor.changes.corrections import files_in_amended_time
from monitor.cli.shared.output import say
from monitor.compliance.amendments import effect_in_words
from monitor.compliance.caveats import clock_warning, damage_warning, unfinished
from monitor.compliance.filed_tests import reworked_tests
from monitor.config.loader import load_plant
from monitor.plant.errors import InputError, StoreError
from monitor.plant.site import Plant
from monitor.record.effects import Effect
from monitor.record.orphans import orphans
from monitor.record.record import Record, has_record
from monitor.record.running_config import running_config

DEFAULT_CONFIG = Path("/etc/woolwatch/plant.toml")

Config = Annotated[
    Path, typer.Option("--config", "-c", envvar="WOOLWATCH_CONFIG", help="The plant's config file.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of a table.")]
From = Annotated[str | None, typer.Option("--from", help="A date or time, local unless it has an offset.")]
To = Annotated[str | None, typer.Option("--to", help="A date or time. A date includes that day.")]
Lines = Annotated[list[str] | None, typer.Option("--line", help="Only this line. May be repeated.")]
By = Annotated[str, typer.Option("--by", help="Your name, for the ledger.")]

DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what it would change, and change nothing.")]


@contextmanager
def opened(config: Path) -> Iterator[Record]:
    """Open the record, for a command that has nothing to do without a record, and so starts none."""
    plant = loaded(config)
    if not has_record(plant.site.data_dir):
        say(f"There is no record in {plant.site.data_dir} yet.")
    with Record.or_empty(plant) as record:
        with suppress(StoreError):  # whoever may only read is warned instead
            _finish_amendments(record)
        _warn(*unfinished(record), *orphans(record, only_if_renamed=True))
        yield record
        _warn(damage_warning(record), clock_warning(record))
        record.keep_days_read()


@contextmanager
def changing(config: Path) -> Iterator[Record]:
    """Open the record, for a command that adds to the record.

    It tells of each stack test that this changed.
    """
    plant = loaded(config)
    with Record.begun(plant) as record:
        _finish_amendments(record)
        _warn(*orphans(record, only_if_renamed=True), clock_warning(record))
        head = record.head
        try:
            yield record
        except KeyboardInterrupt:
            say("Interrupted. Nothing is lost; give the same command again to finish it.")
            raise
        told = record.newest(Effect)  # an amendment's effect names the tests itself
        tests = reworked_tests(record, max(head, told.seq if told else 0))
        for sentence in (*tests, *files_in_amended_time(record, head)):
            say(sentence)
        record.keep_days_read()


def _warn(*sentences: str | None) -> None:
    for sentence in filter(None, sentences):
        say(f"warning: {sentence}")


def _finish_amendments(record: Record) -> None:
    if record.unfinished_amendments():
        from monitor.changes.door import finish_changes

        for effect in finish_changes(record):
            changed = effect_in_words(effect, record.plant.site)
            say(f"Finished amendment {effect.entry}, which was cut off. {changed}")


def loaded(config: Path, *, as_written: bool = False) -> Plant:
    """Load the config.

    While the file has a mistake, the daemon's config serves, unless the command is about the file.
    """
    if config == DEFAULT_CONFIG and not config.exists():
        raise InputError(
            f"there is no {config}; name the plant's config with -c FILE, or in $WOOLWATCH_CONFIG"
        )
    try:
        plant = load_plant(config)
    except InputError as error:
        if as_written or (running := running_config(config)) is None:
            raise
        plant = running
        _warn(*error.problems, "until that is mended, this goes by the config that the daemon runs on")
    if plant.site.simulated:
        say("Simulated data.")
    return plant


Command = TypeVar("Command", bound=Callable[..., None])


Given = str | list[str] | bool | None


def with_parameters(more: Iterable[Parameter]) -> Callable[[Command], Command]:
    """Give a command options that are built from a declaration, before its own. They arrive in `**given`."""

    def decorate(command: Command) -> Command:
        own = [
            parameter.replace(kind=Parameter.KEYWORD_ONLY)
            for parameter in signature(command).parameters.values()
            if parameter.kind is not Parameter.VAR_KEYWORD
        ]
        command.__signature__ = signature(command).replace(parameters=[*more, *own])  # type: ignore[attr-defined]
        return command

    return decorate


Reason = Annotated[str, typer.Option("--reason", help="Why. The ledger keeps it.")]
