import json
import subprocess
import sys
from pathlib import Path

from tests.support.needs import program
from tests.support.npm import npm_install

GRAFANA = Path(__file__).parents[2] / "deploy/grafana"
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
    subprocess.run([sys.executable, "-B", GRAFANA / "generate.py", tmp_path], check=True)
    assert len(COMMITTED) == 6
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
