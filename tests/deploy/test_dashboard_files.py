import json
import re
import subprocess
import sys

import pytest

from tests.support.dashboards import BOARDS, GRAFANA
from tests.support.needs import program
from tests.support.npm import npm_install

COMMITTED = {path.name: path.read_text() for path in (GRAFANA / "dashboards").glob("*.json")}
PLUGINS = {"stat": "Stat", "table": "Table", "timeseries": "TimeSeries"}

# JSON holds an enum's value where the types have the enum.
PRELUDE = """
import type { Dashboard, GraphFieldConfig } from "@grafana/schema";
type Json<T> = unknown extends T ? T : T extends string ? `${T}` : T extends number ? number
  : T extends object ? { [K in keyof T]: Json<T[K]> } : T;
""" + "".join(
    f"import type {{ Options as {plugin} }} from "
    f'"@grafana/schema/dist/esm/raw/composable/{plugin}/panelcfg/x/{name}PanelCfg_types.gen";\n'
    for plugin, name in PLUGINS.items()
)


def test_the_committed_dashboards_are_current(tmp_path):
    # Grafana's SDK says this whenever its dashboard module is imported, whatever is then used of it.
    quiet = "ignore:Prefer using dashboardv2:DeprecationWarning"
    subprocess.run([sys.executable, "-B", "-W", quiet, GRAFANA / "generate.py", tmp_path], check=True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == COMMITTED


def claims(text):
    board = json.loads(text)
    for annotation in board["annotations"].get("list", ()):
        del annotation["target"]  # a data source's own, for which the package has no type
    yield board, "Dashboard"
    for panel in board["panels"]:
        yield panel.get("options", {}), f"Partial<{panel['type']}>"
        if panel["type"] == "timeseries":
            yield panel["fieldConfig"]["defaults"]["custom"], "GraphFieldConfig"


@pytest.mark.system
def test_the_dashboards_have_grafanas_types(tmp_path):
    modules = npm_install("@grafana/schema@13.2.3", "typescript@5.9.3") / "node_modules"
    (tmp_path / "node_modules").symlink_to(modules)
    sources = {
        "real.ts": COMMITTED.values(),
        "misspelt.ts": [COMMITTED["line.json"].replace("spanNulls", "spanNuls")],
    }
    for name, texts in sources.items():
        checks = (
            f"void ({json.dumps(value, indent=1)} satisfies Json<{kind}>);\n"
            for text in texts
            for value, kind in claims(text)
        )
        (tmp_path / name).write_text(PRELUDE + "".join(checks))
    options = "--strict --noEmit --skipLibCheck --module preserve --moduleResolution bundler --lib es2022"
    command = [program("node", "nodejs"), modules / "typescript/bin/tsc", *options.split(), *sources]
    errors = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout.splitlines()
    assert "\n".join(error for error in errors if "spanNuls" not in error) == ""
    assert errors


def queries(board):
    yield from (target["query"] for panel in board["panels"] for target in panel["targets"])
    yield from (one["target"]["query"] for one in board["annotations"].get("list", ()))
    yield from (one["query"] for one in board["templating"]["list"] if one["type"] == "query")


@pytest.mark.parametrize("name", BOARDS)
def test_every_query_has_a_time_bound_and_the_range_suits_influxdb_3_core(name):
    assert [text for text in queries(BOARDS[name]) if not re.search(r"\$timeFilter|time >", text)] == []
    assert BOARDS[name]["time"]["from"] in ("now-12h", "now-24h", "now-2d")


def test_a_variable_that_links_hand_on_means_the_same_on_every_board():
    meanings = {}
    for variable in (one for board in BOARDS.values() for one in board["templating"]["list"]):
        assert meanings.setdefault(variable["name"], variable) == variable


@pytest.mark.parametrize("name", BOARDS)
def test_no_table_scrolls_sideways_at_1366_pixels(name):
    for panel in (panel for panel in BOARDS[name]["panels"] if panel["type"] == "table"):
        every, *columns = (
            {p["id"]: p["value"] for p in o["properties"]} for o in panel["fieldConfig"]["overrides"]
        )
        needed = sum(column.get("custom.width", every["custom.minWidth"]) for column in columns)
        margins_and_scroll_bar = 60
        assert needed <= 1366 * panel["gridPos"]["w"] / 24 - margins_and_scroll_bar, panel["title"]
