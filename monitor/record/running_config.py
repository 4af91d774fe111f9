"""The config that the daemon runs on, for commands to go by while the file has a mistake."""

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


def running_config(config: Path) -> Plant | None:
    """The config that the daemon is running on.

    None unless the file still names a data folder in which a daemon is recording.
    """
    with suppress(InputError, StoreError, tomllib.TOMLDecodeError):
        text = read_text(config)
        if (named := _DATA_DIR.search(text)) is None and "data_dir" in re.sub("#.*", "", text):
            return None
        name = tomllib.loads(named[1])["data_dir"] if named else USUAL_DATA_DIR
        if other_daemon_runs(folder := Place(config.absolute().parent).path(name)):
            with Store(folder, access=Access.AS_IT_IS) as store:
                if (number := store.configs.running()) is not None:
                    plant = store.configs[number]
                    return replace(plant, site=replace(plant.site, data_dir=folder))
    return None
