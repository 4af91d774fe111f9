"""`[console]`."""

import re

from monitor.parsing.sections import Place, Section, Table
from monitor.plant.settings.console import ConsoleSettings


class _Console(Section):
    listen: str = "127.0.0.1:8470"
    tls_certificate: str | None = None
    tls_key: str | None = None
    behind_proxy: bool = False
    hostnames: tuple[str, ...] = ()
    url: str | None = None


def read_console(place: Place, table: Table) -> ConsoleSettings | None:
    keys = place.read(_Console, table) or _Console()
    listen = re.fullmatch(r"(?:\[([\da-fA-F:]+)\]|([\w.-]+)):(\d{1,5})", keys.listen)
    if not listen or not 0 < int(listen[3]) < 65536:
        (place / "listen").problem('give an address and a port, such as "127.0.0.1:8470"')
        return None
    settings = ConsoleSettings(
        host=listen[1] or listen[2],
        port=int(listen[3]),
        tls_certificate=place.folder / keys.tls_certificate if keys.tls_certificate else None,
        tls_key=place.folder / keys.tls_key if keys.tls_key else None,
        behind_proxy=keys.behind_proxy,
        hostnames=tuple(name.lower() for name in keys.hostnames),
        public_url=keys.url and keys.url.rstrip("/") + "/",
    )
    if keys.url is not None and not re.fullmatch(r"https?://[\w.:\[\]-]+/?", keys.url):
        (place / "url").problem('give the address as people type it, such as "https://woolwatch.plant.test"')
    if bool(keys.tls_certificate) != bool(keys.tls_key):
        place.problem("tls_certificate and tls_key go together; give both")
    elif settings.exposed and not settings.encrypted:
        (place / "listen").problem(
            "beyond loopback it needs TLS; give tls_certificate and tls_key, or set behind_proxy = true"
        )
    if keys.behind_proxy and not keys.hostnames:
        (place / "hostnames").problem("behind a proxy, list the names by which people reach the console")
    return settings
