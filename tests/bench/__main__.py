"""`make bench`: each figure beside its peer, in one run."""

import argparse
import os
import sys
import tempfile
import time
import traceback
from pathlib import Path

from tests.bench import (
    amending,
    chattering,
    collecting,
    drifting,
    listing,
    pages,
    records,
    scanning,
    standing,
)

BENCHMARKS = {
    "forwarding": collecting.against_node_red,
    "modbus": collecting.against_a_bare_loop,
    "opcua": collecting.against_bare_asyncua,
    "ethernet-ip": scanning.against_bare_pylogix,
    "s7": scanning.against_bare_snap7,
    "scale": collecting.at_scale,
    "listing": listing.on_a_week,
    "replay": records.replay,
    "amending": amending.a_month,
    "clog": drifting.a_slow_clog,
    "drift": drifting.a_wide_line,
    "restless": drifting.restless_signals,
    "forecasts": drifting.ten_forecasts,
    "chatter": chattering.every_other_minute,
    "events": chattering.twenty_minutes_apart,
    "export": records.export,
    "standing": standing.two_years,
    "entry": standing.an_entry,
    "ageing": records.ageing,
    "pages": pages.two_years,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=f"some of: {', '.join(BENCHMARKS)}")
parser.add_argument("--seconds", type=int, default=120, help="for which a daemon is measured")
parser.add_argument("--days", type=int, default=730, help="of the long simulated record")
parser.add_argument("--keep", type=Path, help="a folder that keeps the simulated records between runs")
options = parser.parse_args()
if unknown := set(options.names).difference(BENCHMARKS):
    parser.error(f"there is no part named {', '.join(sorted(unknown))}")

os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
broken = []
with tempfile.TemporaryDirectory(prefix="woolwatch-records-") as shared:
    options.records = (options.keep or Path(shared)).absolute()
    for name in options.names or BENCHMARKS:
        with tempfile.TemporaryDirectory(prefix="woolwatch-bench-") as scratch:
            options.folder, began = Path(scratch), time.monotonic()
            print(name, flush=True)
            try:
                for figure in BENCHMARKS[name](options):
                    print(f"  {figure}", flush=True)
            except Exception:  # the other parts are still worth their time
                traceback.print_exc()
                broken.append(name)
            print(f"  ({time.monotonic() - began:.0f} s)", flush=True)
sys.exit(f"These parts broke off: {', '.join(broken)}" if broken else None)
