import io
import subprocess
import sys
from contextlib import redirect_stdout

import pytest
from rich.console import Console

from monitor.cli.shared.output import print_table, table
from tests.support.plants import CONFIG


@pytest.mark.parametrize(
    "rows",
    [
        [("L1.line_speed", 100.25, ""), (" [b]x[/b]", None, "a note  ")],
        [("", "", "")],
        [("玻璃", "°F", "two\nlines\tand a tab")],
    ],
)
def test_a_piped_table_is_as_rich_lays_it_out(rows):
    headers, ours, theirs = ("Signal", "", "Note"), io.StringIO(), io.StringIO()
    with redirect_stdout(ours):
        print_table(headers, iter(rows), "Title")
    Console(file=theirs, width=10_000).print(table(headers, rows))
    assert ours.getvalue() == f"Title\n{theirs.getvalue()}"


@pytest.mark.parametrize("listing", ["exceedances", "status", "alarms list"])
@pytest.mark.slow
def test_a_listing_loads_no_library_that_it_can_do_without(listing, tmp_path):
    (tmp_path / "plant.toml").write_text(CONFIG)
    command = [sys.executable, "-X", "importtime", "-m", "monitor", *listing.split(), "-c", "plant.toml"]
    told = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in told.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"pint", "rich", "asyncio"}
