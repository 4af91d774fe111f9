"""Renew the pinned results after a deliberate change. Read the difference before committing it."""

import argparse
import re
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.pinned.results import KEPT, as_kept, results

parser = argparse.ArgumentParser(prog="python -m tests.pinned", description=__doc__)
parser.add_argument("--whole", type=Path, metavar="DIR", help="write each text whole, and renew nothing")
whole = parser.parse_args().whole

with TemporaryDirectory() as scratch:
    for group, texts in results(Path(scratch)).items():
        if whole is None:
            (KEPT / f"{group}.txt").write_text(as_kept(texts), encoding="utf-8")
            continue
        (whole / group).mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            (whole / group / re.sub(r"[^\w.-]+", "_", name)[:100]).write_text(text, encoding="utf-8")
