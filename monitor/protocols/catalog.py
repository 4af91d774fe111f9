"""The protocols: each folder here is one, and has a `DRIVER`."""

import pkgutil
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from monitor import protocols
from monitor.protocols.driver import Driver

_FOLDERS = [
    import_module(f"{protocols.__name__}.{m.name}")
    for m in pkgutil.iter_modules(protocols.__path__)
    if m.ispkg
]
DRIVERS: Mapping[str, Driver[Any, Any]] = {
    name: folder.DRIVER for folder in _FOLDERS for name in folder.DRIVER.names
}
"""By the value of a device's `protocol`."""
