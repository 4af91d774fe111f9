"""What the dashboards are made of: InfluxQL queries, panels, variables and annotations."""

from collections.abc import Sequence
from string import ascii_uppercase
from typing import TypeVar

from grafana_foundation_sdk.builders import common as options
from grafana_foundation_sdk.builders import dashboard, stat, table, timeseries
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models import common
from grafana_foundation_sdk.models import dashboard as model

P = TypeVar("P", stat.Panel, table.Panel, timeseries.Panel)

SOURCE = common.DataSourceRef(type_val="influxdb", uid="${datasource}")
# As regular expressions, which Grafana escapes, so that any name stays a name.
SITE = '"site" =~ /^${site:regex}$/'
LINE = f'{SITE} AND "line" =~ /^${{line:regex}}$/'
STANDING = '"withdrawn" = false'
TAG = "woolwatch"


class Query(Dataquery, Builder[Dataquery]):
    """The SDK has no InfluxDB query of its own."""

    def __init__(self, text: str, **keys: object) -> None:
        self.keys = {"refId": "A", "query": text, "rawQuery": True, "resultFormat": "time_series"} | keys

    def build(self) -> Dataquery:
        return self

    def to_json(self) -> dict[str, object]:
        return self.keys


def over_time(select: str, source: str, where: str, by: str, alias: str) -> Query:
    """Empty intervals come as nulls, which are drawn as gaps."""
    grouped = f"GROUP BY time($__interval), {by} fill(null)"
    return Query(f'SELECT {select} FROM "{source}" WHERE {where} AND $timeFilter {grouped}', alias=alias)


def trend(title: str, *queries: Query, note: str = "", width: int = 12) -> timeseries.Panel:
    """The unit is in each series' name: it is the plant's choice, and only the data knows it."""
    return (
        _framed(timeseries.Panel(), title, queries, note, width, 9)
        .interval("1m")
        .unit("none")
        .span_nulls(False)
        .show_points(common.VisibilityMode.AUTO)
        .legend(_legend())
        .tooltip(
            options.VizTooltipOptions().mode(common.TooltipDisplayMode.MULTI).sort(common.SortOrder.NONE)
        )
        .override_by_regexp("/^(band|limit) .*/", _reference_line("red"))
        .override_by_regexp("/^baseline .*/", _reference_line("blue"))
        .override_by_regexp("/^tested .*/", _reference_line("purple"))
        .override_by_regexp("/^(lowest|highest) .*/", _reference_line("gray"))
    )


def figure(title: str, query: Query, *, note: str = "", width: int = 8) -> stat.Panel:
    """The last value, and not the last that was not null: an old number must not pass for the present."""
    return (
        _framed(stat.Panel(), title, [query], note, width, 5)
        .reduce_options(options.ReduceDataOptions().calcs(["last"]))
        .text_mode(common.BigValueTextMode.VALUE_AND_NAME)
        .color_mode(common.BigValueColorMode.NONE)
        .graph_mode(common.BigValueGraphMode.NONE)
        .unit("none")
        .no_value("no value")
    )


def listing(title: str, text: str, *, note: str = "", width: int = 24, height: int = 9) -> table.Panel:
    panel = table.Panel()
    panel.show_header(True).build().options.footer = None  # the SDK's default, which Grafana has dropped
    return (
        _framed(panel, title, [Query(text, resultFormat="table")], note, width, height)
        .no_value("-")
        .override_by_regexp("/^(End|Taken)$/", [_setting("unit", "dateTimeAsIso")])
        .override_by_name("Coverage", [_setting("unit", "percentunit")])
        .override_by_name("Duration", [_setting("unit", "s")])
    )


def newest_first(columns: dict[str, str], source: str, where: str) -> str:
    selected = ", ".join(f'"{key}" AS "{header}"' for header, key in columns.items())
    return f'SELECT {selected} FROM "{source}" WHERE {where} ORDER BY time DESC LIMIT 5000'


def newest(columns: dict[str, str], source: str, where: str, by: str) -> str:
    """Each group's last point, by the first column, which every point must have."""
    (header, key), *rest = columns.items()
    selected = "".join(f', "{key}" AS "{header}"' for header, key in rest)
    return f'SELECT last("{key}") AS "{header}"{selected} FROM "{source}" WHERE {where} GROUP BY {by}'


def choice(name: str, label: str, where: str = "", source: str = "minute") -> dashboard.QueryVariable:
    query = f'SHOW TAG VALUES FROM "{source}" WITH KEY = "{name}"' + (f" WHERE {where}" if where else "")
    return (
        dashboard.QueryVariable(name)
        .label(label)
        .datasource(SOURCE)
        .query(query)
        .refresh(model.VariableRefresh.ON_DASHBOARD_LOAD)
        .sort(model.VariableSort.ALPHABETICAL_ASC)
    )


def board(name: str, title: str, since: str) -> dashboard.Dashboard:
    """With the variables and links that all have."""
    # A site is to be found before its first minute has closed, and when it has only history.
    sites = 'SHOW TAG VALUES FROM "minute", "health" WITH KEY = "site"'
    simulated = f'SHOW TAG VALUES FROM "minute", "health" WITH KEY = "simulated" WHERE {SITE}'
    others = dashboard.DashboardLink("woolwatch").type(model.DashboardLinkType.DASHBOARDS).tags([TAG])
    return (
        dashboard.Dashboard(title)
        .uid(f"woolwatch-{name}")
        .tags([TAG])
        .time(f"now-{since}", "now")
        .refresh("30s")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(others.include_vars(True))
        .with_variable(dashboard.DatasourceVariable("datasource").label("Data source").type("influxdb"))
        .with_variable(choice("site", "Site").query(sites))
        .with_variable(choice("simulated", "Simulated data").query(simulated))
    )


def marks(name: str, source: str, where: str, colour: str) -> dashboard.AnnotationQuery:
    text = f'SELECT "text", "end", "line" FROM "{source}" WHERE {where} AND {STANDING} AND $timeFilter'
    query = Query(
        text,
        queryType="tags",
        fromAnnotations=True,
        textColumn="text",
        timeEndColumn=f"{source}.end",
        tagsColumn="line",
    )
    return (
        dashboard.AnnotationQuery()
        .name(name)
        .datasource(SOURCE)
        .enable(True)
        .icon_color(colour)
        .target(query)
    )


def _framed(panel: P, title: str, queries: Sequence[Query], note: str, width: int, height: int) -> P:
    for letter, query in zip(ascii_uppercase, queries, strict=False):
        query.keys["refId"] = letter
        panel.with_target(query)
    return panel.title(title).description(note).datasource(SOURCE).span(width).height(height)


def _legend() -> options.VizLegendOptions:
    legend = options.VizLegendOptions().show_legend(True).display_mode(common.LegendDisplayMode.LIST)
    return legend.placement(common.LegendPlacement.BOTTOM)


def _reference_line(colour: str) -> list[model.DynamicConfigValue]:
    return [
        _setting("color", {"mode": "fixed", "fixedColor": colour}),
        _setting("custom.lineStyle", {"fill": "dash", "dash": [10, 10]}),
        _setting("custom.showPoints", "never"),
    ]


def _setting(name: str, value: object) -> model.DynamicConfigValue:
    return model.DynamicConfigValue(id_val=name, value=value)
