"""`[alarms]` and `[notify.NAME]`."""

from monitor.parsing.sections import Duration, Pause, Place, Section, Share, Table
from monitor.plant.settings.alarms import AlarmSettings, Priority, Route


class _Alarms(Section):
    on_delay: Pause | None = None
    off_delay: Pause | None = None
    learn_for: Duration | None = None
    mature_for: Duration | None = None
    settle_for: Pause | None = None
    near_limit: Share | None = None
    longest_shelving: Duration | None = None


class _Route(Section):
    url_file: str | None = None
    url_env: str | None = None
    priority: Priority | None = None
    after: Pause | None = None
    seals: bool | None = None


def read_alarms(top: Place, table: Table, routes: Table) -> AlarmSettings:
    read = []
    for name, route in routes.items():
        place = top / "notify" / name
        if keys := place.read(_Route, route):
            if url := place.secret("url", keys.url_file, keys.url_env):
                read.append(Route(name=name, url=url, **keys.given("url_file", "url_env")))
            else:
                place.problem("give its Apprise URL through url_file or url_env")
    return AlarmSettings(routes=tuple(read), **((top / "alarms").read(_Alarms, table) or _Alarms()).given())
