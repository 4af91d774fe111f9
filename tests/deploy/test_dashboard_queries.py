"""Every query of the committed dashboards, on a real InfluxDB that the forwarder filled."""

import time
from contextlib import closing

import pytest
import yaml

from monitor.alarms.alarm import Alarm, AlarmKind
from monitor.config.loader import load_plant
from monitor.plant.clock import Clock
from monitor.plant.ledger.facts import Gap
from monitor.plant.settings import Priority
from monitor.plant.system.health import HEALTH_KEY, ROUTE_FAULTS, DeviceHealth, Health, RouteFault
from monitor.plant.times import DAY, HOUR, MINUTE, floor_to
from monitor.publish.influx.mirror import Mirror
from monitor.record.pipeline.live import ScanLog, close_minutes
from monitor.record.record import Record
from monitor.store.store import Store
from tests.support.clock import at
from tests.support.command import woolwatch
from tests.support.dashboards import BOARDS, GRAFANA, View
from tests.support.influxdb import InfluxDB
from tests.support.plants import LIVE_CONFIG, STEADY, write_day_shift
from tests.support.scans import scan
from tests.support.stack_tests import write_stack_test

pytestmark = pytest.mark.system

SITE = "O'Neil / Sons (No. 2), Inc."
MORE_CONFIG = """
[console]
url = "https://woolwatch.plant.test"
[notify.shift]
url_file = "shift.url"
[caps.voc]
of = "voc"
maximum = "40 ton"
over = "12 months"
citation = "permit"
"""
DAY_SHIFT = at("2026-05-12 06:00"), at("2026-05-12 14:00")
CHOSEN = {"site": SITE, "device": "scrubber", "signal": "line_speed"}


def run_live(store, plant):
    """Three minutes up to the present, with the scrubber outside its band and one monitor down."""
    now = store.now()
    start = floor_to(now) - 3 * MINUTE
    values = STEADY | {"scrubber.pressure_drop": 3, "scrubber.liquid_flow": None}
    scans = [scan(plant, start + n, values) for n in range(int(now - start) + 1)]
    ScanLog(store, plant, start).append(scans, "")
    close_minutes(store, plant, now)
    store.ledger.append(Gap(at=start - 5, end=start, device="plc", reason="no answer"))
    about = {
        "line": "L1",
        "signal": "L1.scrubber.pressure_drop",
        "kind": AlarmKind.LOW,
        "priority": Priority.HIGH,
    }
    store.ledger.append(Alarm(id=store.ledger.head()[0] + 1, at=start, message="It is low.", **about))
    store.state.put(ROUTE_FAULTS + "shift", RouteFault(since=start, reason="HTTP 404"))
    return now


@pytest.fixture(scope="module")
def influxdb(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dashboards")
    config = folder / "plant.toml"
    with InfluxDB(folder / "influxdb") as server, Store(folder / "data") as store:
        text = LIVE_CONFIG.replace('"Simulated Insulation"', f'"{SITE}"\nsimulated = true')
        config.write_text(text + server.table() + MORE_CONFIG)
        plant = load_plant(config)
        woolwatch("stack-test", "add", write_stack_test(folder / "test.toml"), "--by", "lab", "-c", config)
        woolwatch("replay", write_day_shift(folder / "day.csv"), "-c", config)
        stuck = "--signal", "L1.oven_temperature", "--at", "2026-05-12 12:00", "--until", "2026-05-12 12:30"
        why = "--cause", "monitor-malfunction", "--reason", "It stuck.", "--by", "engineer"
        woolwatch("record", "invalid", *stuck, *why, "-c", config)
        now = run_live(store, plant)
        for before in (10 * MINUTE, 0):
            devices = {"plc": DeviceHealth(scan=1, last_scan=now, missed_scans=0 if before else 3)}
            health = Health(
                time=now - before,
                started=now - HOUR,
                devices=devices,
                disk_free=10**9,
                backlog={"default": 0},
            )
            store.state.put(HEALTH_KEY, health)
            clock = Clock()
            clock.now = lambda then=now - before: then
            with closing(Mirror(Record(store, plant), plant.influxdb[0], clock)) as mirror:
                while not mirror.round():
                    continue
        # Another plant in the same bucket, which went silent an hour ago.
        server.write(
            f"minute,site=Other,line=L9,signal=pull_rate,unit=ton/h good=60,mean=99 {DAY_SHIFT[0]:.0f}000\n"
            + "\n".join(
                f"{point} {now - HOUR:.0f}000"
                for point in (
                    'site,site=Other timezone="UTC"',
                    "health,site=Other uptime=1",
                    "site_now,site=Other current=true,recording=1i,sent=1i",
                    'line_now,site=Other,line=L9 current=true,state="Running",heading="L9",verdict="Inside"',
                )
            )
        )
        yield server


def day_shift(influxdb, board, **options):
    return View(influxdb, board, *DAY_SHIFT, **CHOSEN | options)


def lately(influxdb, board, seconds=HOUR, **options):
    """It takes the newest points for the present, however long the tests before it took."""
    view = View(influxdb, board, time.time() - seconds, time.time(), interval="1m", **CHOSEN | options)
    (newest,) = influxdb.query("SELECT last(sent) FROM site_now")
    view.macros["now()"] = f"{newest['time'] + 1000}ms"
    return view


@pytest.mark.parametrize("board", BOARDS)
def test_each_panel_gets_values_of_this_site(influxdb, board):
    views = day_shift(influxdb, board), lately(influxdb, board)
    filled = {}
    for view in views:
        for title, *_ in view.panels():
            rows = view.rows(title)
            filled[title] = filled.get(title) or any(row.keys() - {"time", "line", "unit"} for row in rows)
            assert "L9" not in str(rows)
    assert [title for title, has_values in filled.items() if not has_values] == []


def test_the_overview_answers_its_four_questions(influxdb):
    view = lately(influxdb, "overview")
    (state,), (verdict,), (task, *_) = map(view.rows, ("Running?", "Inside its limits?", "What needs doing"))
    assert (state["state"], state["heading"]) == ("Running", "L1 · R-19 · 6.84\u00a0ton/h")
    assert verdict["verdict"] == "EXCEEDANCE"
    assert verdict["nearest"] == "L1 scrubber pressure drop, 43\u00a0% out"  # 3 against 5.25
    assert task["What is wrong"] == "It is low."
    assert task["Console"].startswith("https://woolwatch.plant.test/alarms/")
    assert view.rows("Is this current?")[0]["recording"] == 1


def test_a_silent_site_shows_nothing_of_its_last_state_and_its_tiles_turn_red(influxdb):
    view = lately(influxdb, "overview", site="Other")
    tiles = {title: panel for title, panel, _ in view.panels() if panel["type"] == "stat"}
    assert [title for title in tiles if view.rows(title)] == ["Last update"]
    for panel in tiles.values():
        assert panel["fieldConfig"]["defaults"]["mappings"][-1]["options"]["result"]["color"] == "dark-red"


def test_the_fleet_lists_a_silent_site_without_a_status(influxdb):
    answers = lately(influxdb, "fleet").answers("Sites")
    assert [[row["site"] for row in rows] for rows in answers.values()] == [
        [SITE, "Other"],
        [SITE, "Other"],
        [SITE],
    ]


def test_the_alert_fires_for_the_silent_site_alone(influxdb):
    (group,) = yaml.safe_load((GRAFANA / "provisioning/alerting/woolwatch.yaml").read_text())["groups"]
    (rule,) = group["rules"]
    query, reduce, threshold = (step["model"] for step in rule["data"])
    assert (reduce["reducer"], rule["condition"]) == ("last", threshold["refId"])
    (least,) = threshold["conditions"][0]["evaluator"]["params"]
    last = {row["site"]: row["moving_average"] for row in influxdb.query(query["query"])}
    assert {site: value < least for site, value in last.items()} == {SITE: False, "Other": True}
    assert (BOARDS["fleet"]["uid"], BOARDS["fleet"]["panels"][0]["id"]) == (
        rule["dashboardUid"],
        rule["panelId"],
    )


def test_the_standing_board_has_the_figures_of_the_command(influxdb):
    told = woolwatch("standing", "--json", "-c", influxdb.folder.parent / "plant.toml").json()
    view = lately(influxdb, "standing")
    assert [row["Hours run"] for row in view.rows("Lines")] == [
        row["operating_hours"] for row in told["lines"]
    ]
    assert len(view.rows("Operating limits")) == len(told["limits"])
    assert sum(row["Missed"] for row in view.rows("Duties in this half year")) == sum(
        row["missed"] for row in told["duties"]
    )
    assert [row["Cap"] for row in view.rows("Caps")] == ["VOC over 12 months"]


def test_a_failing_route_is_on_the_health_board(influxdb):
    (row,) = lately(influxdb, "health").rows("Notification routes")
    assert (row["Route"], row["Messages"], row["Why"]) == ("shift", 0, "HTTP 404")


@pytest.mark.parametrize("board", ["overview", "line", "controls"])
def test_periods_are_marked_if_they_began_earlier_or_are_still_open(influxdb, board):
    (found,) = View(influxdb, board, at("2026-05-12 08:10"), DAY_SHIFT[1], **CHOSEN).marks()["Exceedances"]
    assert (found["time"] / 1000, found["end"] / 1000) == (at("2026-05-12 08:00"), at("2026-05-12 08:20"))
    assert View(influxdb, board, at("2026-05-12 08:20"), DAY_SHIFT[1], **CHOSEN).marks()["Exceedances"] == []
    view = lately(influxdb, board, seconds=1)
    marks = view.marks()
    assert [row["end"] for row in marks["Exceedances, open"]] == [int(view.macros["${__to}"])]
    assert [row["text"] for row in marks["Alarm periods, open"]] == ["It is low."]


def test_tables_hold_what_began_before_the_range(influxdb):
    part = at("2026-05-12 08:10"), at("2026-05-12 08:15")
    (exceedance,) = View(influxdb, "alarms", *part, **CHOSEN).rows("Exceedances")
    assert (exceedance["Signal"], exceedance["Worst"]) == ("Scrubber pressure drop", "4.00\u00a0inH₂O")
    assert len(View(influxdb, "shifts", *part, **CHOSEN).rows("Shifts")) == 1
    assert "It is low." in [
        row["What was wrong"] for row in lately(influxdb, "alarms", seconds=1).rows("Alarms")
    ]


def test_a_device_has_its_own_trends_and_marks(influxdb):
    scrubber, other = lately(influxdb, "controls"), lately(influxdb, "controls", device="esp")
    assert day_shift(influxdb, "controls").options["parameter"] == [
        "Scrubber liquid flow",
        "Scrubber pressure drop",
    ]
    assert (any(scrubber.marks().values()), any(other.marks().values())) == (True, False)


def test_a_control_parameter_has_its_band_and_no_empty_series(influxdb):
    found = day_shift(influxdb, "controls", interval="1d").answers("Scrubber pressure drop")
    assert list(found) == ["Mean ($tag_unit)", "$col", "Tested", "Band high", "Band low"]
    assert (found["$col"][0]["Lowest"], found["$col"][0]["Highest"]) == (4, 8)
    assert (found["Band low"][0]["last"], found["Band high"][0]["last"]) == (5.25, 11.05)


def test_the_pull_rate_has_gaps_where_it_is_unknown_or_the_line_stands(influxdb):
    found = day_shift(influxdb, "line").rows("Pull rate")
    expected = [6.84] * 6 + [None] * 3 + [6.84] * 15 + [None] * 3 + [4.2336] * 21
    assert [row.get("mean") for row in found] == pytest.approx(expected)
    assert {row["unit"] for row in found} == {"ton/h"}


def test_a_level_over_a_long_interval_is_mass_over_glass(influxdb):
    (shift,) = influxdb.query(f"SELECT voc FROM shift WHERE time = {DAY_SHIFT[0]:.0f}s")
    found = day_shift(influxdb, "line", interval="1d").answers("VOC level (estimate)")
    assert found["Mean ($tag_unit)"][0]["sum_sum"] == pytest.approx(shift["voc"] / 38.7576)
    assert found["Upper limit"][0]["last"] == pytest.approx(5)


def test_the_same_dashboards_fit_the_simulators_lines_in_a_retention_policy(influxdb, tmp_path, monkeypatch):
    woolwatch("simulate", tmp_path, "--days", 1)
    config = tmp_path / "plant.toml"
    config.write_text(
        config.read_text() + influxdb.table("simulator").replace('"simulator"', '"simulator/long"')
    )
    influxdb.query("CREATE RETENTION POLICY long ON simulator DURATION INF REPLICATION 1")
    monkeypatch.setattr(influxdb, "login", {"rp": "long"})  # as the end of the data source's URL
    woolwatch("influx", "resend", "-c", config)
    span = time.time() - DAY, time.time()
    lines = View(influxdb, "line", *span, database="simulator").options["line"]
    assert lines == sorted(load_plant(config).lines)
    for board, line in ((board, line) for board in ("line", "controls") for line in lines):
        view = View(influxdb, board, *span, database="simulator", interval="6h", line=line)
        repeated = [title for title, panel, _ in view.panels() if panel.get("repeat")]
        assert repeated
        assert [title for title in repeated if not view.rows(title)] == []
