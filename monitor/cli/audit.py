"""`verify`, `seal`, `prune`, `backup`, `restore` and `repair`."""

import getpass
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.shared.options import DEFAULT_CONFIG, By, Config, DryRun, Json, Reason, loaded, opened
from monitor.cli.shared.output import plain, print_json, say
from monitor.cli.shared.receipts import print_consequences, say_dry_run
from monitor.integrity import backup as copies
from monitor.integrity import repair as repairs
from monitor.integrity import retention, seals
from monitor.integrity import verify as checks
from monitor.integrity.schedule import backups_in
from monitor.parsing.inputs import author, words
from monitor.record.record import Record, require_record

app = typer.Typer()

Folder = Annotated[Path, typer.Argument(metavar="DIR")]


@app.command()
def verify(
    path: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="An export or a backup.")] = None,
    fingerprint: Annotated[str | None, typer.Option(help="The signing key's, to compare.")] = None,
    seal: Annotated[list[str] | None, typer.Option(help="A seal's digest that was kept elsewhere.")] = None,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """Check the record, an export or a backup for changes. Exits 1 if there are any."""
    if path:
        verdict = checks.verify(path, fingerprint, seal or ())
    else:
        verdict = checks.verify_record(loaded(config).site.data_dir, fingerprint, seal or (), totals=True)
    if as_json:
        print_json({"ok": not verdict.problems, **asdict(verdict)})
    else:
        found = [
            f"{text} (written off)" if text in verdict.written_off else text for text in verdict.problems
        ]
        print(*map(plain, found or ["No change was found."]), sep="\n")
        print(f"Checked {verdict.checked}.\nKey fingerprint: {verdict.fingerprint or 'none yet'}")
    raise typer.Exit(bool(verdict.problems))


@app.command()
def seal(config: Config = DEFAULT_CONFIG) -> None:
    """Seal the record now, and print the digest. The daemon does so each day."""
    with opened(config) as record:
        require_record(record.plant.site.data_dir)
        print(seals.seal(record, getpass.getuser()).digest)


@app.command()
def prune(config: Config = DEFAULT_CONFIG) -> None:
    """Remove what has been kept long enough. The daemon does so each day."""
    with opened(config) as record:
        if pruned := retention.prune(record, getpass.getuser()):
            print(f"Pruned {pruned.blocks} blocks and {pruned.entries} ledger entries.")
        else:
            print("There is a legal hold." if record.plant.audit.legal_hold else "Nothing is old enough.")


@app.command()
def backup(folder: Folder, config: Config = DEFAULT_CONFIG) -> None:
    """Copy the record, its keys and the config into a new folder, also while the daemon runs."""
    _warn_of_damage(copies.backup(loaded(config), folder).problems)
    say(f"{folder} holds private keys: keep it as safe as the server.")


@app.command()
def restore(
    folder: Folder,
    force: Annotated[bool, typer.Option("--force", help="Take a backup that does not verify.")] = False,
    by: By = "",
    reason: Reason = "",
    dry_run: DryRun = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Put a backup in the data folder. What is there is moved aside, not deleted."""
    plant = loaded(config)
    by, reason = author(by) if by else getpass.getuser(), words("reason", reason)
    restored, differences = copies.restore(plant, folder, by, reason, force=force, dry_run=dry_run)
    _warn_of_damage(restored.problems)
    print_consequences([], differences, plant)
    if dry_run:
        say_dry_run(differences)
        return
    if restored.replaced:
        say(f"What was there is now in {plant.site.data_dir / restored.replaced}.")
    say("Restored.")


@app.command()
def repair(
    by: By,
    folders: Annotated[
        list[Path] | None, typer.Argument(metavar="[DIR]...", help="Backups; by default, the scheduled ones.")
    ] = None,
    write_off: Annotated[
        str, typer.Option(metavar="REASON", help="End the alarm about whatever cannot be repaired.")
    ] = "",
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """Put damaged rows back from backups, also while the daemon runs. Exits 1 if damage is left."""
    plant = loaded(config)
    require_record(plant.site.data_dir)
    with Record.begun(plant) as record:
        backups = folders or backups_in(plant.audit.backup_dir)
        done = repairs.repair(record, backups, author(by), words("write-off", write_off))
    outcomes = {
        "repaired": [damage.text for damage in done.repaired],
        "written_off": [damage.text for damage in done.left if damage.written_off],
        "left": [damage.text for damage in done.left if not damage.written_off],
    }
    if as_json:
        print_json(outcomes)
    else:
        said = [f"{name.replace('_', ' ')}: {text}" for name, texts in outcomes.items() for text in texts]
        print(*map(plain, said or ["No damage was found."]), sep="\n")
    if outcomes["left"]:
        say("Name a backup from before the damage or, if there is none, give --write-off REASON.")
    raise typer.Exit(bool(outcomes["left"]))


def _warn_of_damage(problems: Sequence[str]) -> None:
    for problem in problems:
        say(f"warning: the record is damaged, and so is this copy: {problem}")
