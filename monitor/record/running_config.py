"""The config that the daemon took up last, for it and the commands to go by while the file has a mistake."""

import os
import re
import tomllib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from monitor.config.tables.site import USUAL_DATA_DIR
from monitor.parsing.sections import Place
from monitor.parsing.toml_file import read_text
from monitor.plant.errors import InputError, StoreError
from monitor.plant.site import Plant
from monitor.store.database import Access
from monitor.store.lock import other_daemon_runs
from monitor.store.store import Store

_DATA_DIR = re.compile(r"""^[^#\n]*?\b(data_dir\s*=\s*(?:"[^"\n]*"|'[^'\n]*'))""", re.MULTILINE)
_UNCLOSED = re.compile(r'(\bdata_dir\s*=\s*"[^"\s]+)(?=[ }]*$)', re.MULTILINE)


def running_config(config: Path) -> Plant | None:
    """The config that the daemon is running on.

    None unless the file still names a data folder in which a daemon is recording.
    """
    folder = _named_folder(config)
    return _last_run_in(folder) if folder and other_daemon_runs(folder) else None


def last_good_config(config: Path) -> Plant | None:
    """The config that the daemon ran on last, for it to start on.

    If the mistake hides the data folder too, the one that systemd gives the service is tried.
    """
    for folder in (_named_folder(config), os.environ.get("STATE_DIRECTORY")):
        if folder and (plant := _last_run_in(Path(folder))):
            return plant
    return None


def _named_folder(config: Path) -> Path | None:
    with suppress(InputError, tomllib.TOMLDecodeError):
        text = _UNCLOSED.sub(r'\1"', read_text(config))
        if (named := _DATA_DIR.search(text)) or "data_dir" not in re.sub("#.*", "", text):
            name = tomllib.loads(named[1])["data_dir"] if named else USUAL_DATA_DIR
            return Place(config.absolute().parent).path(name)
    return None


def _last_run_in(folder: Path) -> Plant | None:
    with suppress(InputError, StoreError), Store(folder, access=Access.AS_IT_IS) as store:
        if (number := store.configs.running()) is not None:
            plant = store.configs[number]
            return replace(plant, site=replace(plant.site, data_dir=folder))
    return None
