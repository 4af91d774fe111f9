"""influxdb-client's HTTP layer, without the rest of the library.

Importing any of its modules runs the package's `__init__`, which loads some 470 modules that manage
buckets, tasks and dashboards. They would take 13 MiB for the daemon's whole life.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec, module_from_spec
from typing import Any

from monitor.plant.influx_settings import Destination

_PACKAGE = "influxdb_client"


@contextmanager
def _without_package_inits() -> Iterator[None]:
    """Afterwards nothing is left in `sys.modules`, so the whole library can still be imported."""
    if _PACKAGE in sys.modules:
        yield
        return
    try:
        for name in (_PACKAGE, f"{_PACKAGE}.client"):
            if spec := find_spec(name):
                sys.modules[name] = module_from_spec(spec)
        yield
    finally:
        for name in [name for name in list(sys.modules) if name.partition(".")[0] == _PACKAGE]:
            del sys.modules[name]


with _without_package_inits():
    from influxdb_client._sync.rest import RESTClientObject
    from influxdb_client.configuration import Configuration
    from influxdb_client.rest import ApiException

__all__ = ["ApiException", "rest_client"]


def rest_client(destination: Destination) -> Any:
    """It keeps one connection open, and never retries by itself."""
    settings: Any = Configuration()  # type: ignore[no-untyped-call]
    settings.timeout = destination.timeout * 1000
    settings.ssl_ca_cert = destination.ca_file and str(destination.ca_file)
    return RESTClientObject(settings, maxsize=1)  # type: ignore[no-untyped-call]
