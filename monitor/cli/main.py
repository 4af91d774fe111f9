"""The `woolwatch` command. Exit 0: done; 1: a check found a fault; 2: bad input."""

import gc
import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from importlib import import_module
from typing import Annotated

import typer

from monitor.plant.errors import InputError, StoreError

# Each module has a Typer `app`. Only the one that is called for gets imported, so commands start fast.
COMMANDS = {
    "demo": ("demo", "simulate"),
    "run": ("run", "reload"),
    "init": ("init",),
    "check": ("check",),
    "browse": ("browse",),
    "trust": ("trust",),
    "figures": ("status", "history", "shifts", "gaps"),
    "replay": ("replay", "layouts"),
    "record": ("record", "restate"),
    "sign_off": ("sign-off",),
    "stack_test": ("stack-test",),
    "compliance": ("exceedances", "downtime", "due"),
    "standing": ("standing",),
    "emissions": ("emissions", "applicability", "factors", "explain"),
    "alarms": ("alarms", "baseline", "notify"),
    "backtest": ("backtest",),
    "export": ("export", "report", "deviations", "inventory"),
    "audit": ("verify", "backup", "restore", "repair", "prune", "seal"),
    "clock": ("clock",),
    "influx": ("influx",),
    "users": ("user",),
}


def main(arguments: list[str] | None = None) -> None:
    """Run the command that the arguments name, and turn its errors into an exit code."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no linear algebra here: spare NumPy's idle threads
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # or it reads every installed package's metadata
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal that lacks a character must not end a command
    loading = _without_collecting() if arguments is None else nullcontext()
    arguments = _command_first(sys.argv[1:] if arguments is None else arguments)
    wanted = [module for module, names in COMMANDS.items() if arguments and arguments[0] in names]
    try:
        with loading:
            app = _app(wanted or COMMANDS)
        app(arguments, prog_name="woolwatch")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except StoreError as error:
        print(error, file=sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Modules last as long as the process, so the garbage collector need never look through them."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _command_first(arguments: list[str]) -> list[str]:
    """`woolwatch -c FILE status` means `woolwatch status -c FILE`."""
    if len(arguments) > 2 and arguments[0] in ("-c", "--config"):
        return arguments[2:] + arguments[:2]
    return arguments


def _app(modules: Iterable[str]) -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_woolwatch)
    for module in modules:
        app.add_typer(import_module(f"monitor.cli.{module}").app)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"woolwatch {version('woolwatch')}")
        raise typer.Exit


def _woolwatch(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Emission monitoring and air-rule records for wool fiberglass and mineral wool plants."""
