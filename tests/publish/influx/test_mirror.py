import asyncio
import socket
from dataclasses import replace

import pytest

from monitor.alarms.alarm import Action, Alarm, AlarmKind
from monitor.alarms.baseline import Baseline, Normal
from monitor.config.loader import load_plant
from monitor.integrity.seals import seal
from monitor.plant.ledger.facts import Imported
from monitor.plant.settings import Priority
from monitor.plant.times import HOUR
from monitor.publish.influx.mirror import Forwarder
from monitor.rules.periods import Category, Cause
from tests.support.clock import at
from tests.support.forwarding import Site
from tests.support.plants import STEADY, write_history


@pytest.fixture
def site(tmp_path, store, clock):
    return Site(tmp_path, store, clock)


def minute(influxdb, signal, time):
    (row,) = influxdb.query(f"SELECT * FROM minute WHERE signal = '{signal}' AND time = {at(time):.0f}s")
    return row


def everything(influxdb, database="woolwatch"):
    found = influxdb.series("SHOW MEASUREMENTS", database)[0]["values"]
    live = ("present", "health", "device", "forwarding", "site", "due", "chore")
    names = [
        name for (name,) in found if name not in live and not name.endswith("_now") and "standing" not in name
    ]
    return {name: influxdb.query(f'SELECT * FROM "{name}" GROUP BY *', database) for name in names}


def count(influxdb, measurement, field, database="woolwatch"):
    return sum(
        row["count"] for row in influxdb.query(f'SELECT count("{field}") FROM "{measurement}"', database)
    )


@pytest.mark.system
def test_a_shift_arrives_with_the_figures_worked_out_by_hand(site, influxdb):
    site.configure(influxdb.table())
    site.replay_day_shift()
    site.forward()
    pull = minute(influxdb, "pull_rate", "2026-05-12 06:30")
    assert (pull["site"], pull["line"], pull["unit"], pull["good"]) == (
        "Simulated Insulation",
        "L1",
        "ton/h",
        60,
    )
    assert pull["mean"] == pytest.approx(6.84)
    voc = minute(influxdb, "voc_level", "2026-05-12 06:30")
    assert (voc["mean"], voc["limit_high"]) == pytest.approx((3.58737, 5), rel=1e-5)
    assert minute(influxdb, "pm_level", "2026-05-12 06:30")["limit_high"] == pytest.approx(11)
    for time in ("07:10", "10:10"):  # no mat weight; stopped
        assert "mean" not in minute(influxdb, "pull_rate", f"2026-05-12 {time}")
    (shift,) = influxdb.query("SELECT * FROM shift")
    assert (shift["glass_pulled"], shift["voc"]) == pytest.approx((38.7576, 206.398), rel=1e-5)
    assert [row["product"] for row in influxdb.query("SELECT * FROM segment")] == ["R-19", "Duct board"]


@pytest.mark.parametrize("signal", ["pull_rate", "voc_level", "scrubber.pressure_drop", "oven_temperature"])
@pytest.mark.system
def test_minutes_are_those_of_history(site, influxdb, signal):
    site.configure(influxdb.table())
    site.replay_day_shift()
    site.forward()
    local = {at(r["start"]): r["mean"] for r in site.run("history", f"L1.{signal}", "--json").json()}
    sent = {
        r["time"] / 1000: r["mean"]
        for r in influxdb.query(f"SELECT mean FROM minute WHERE signal = '{signal}'")
    }
    assert len(sent) > 400
    assert sent == pytest.approx({time: mean for time, mean in local.items() if mean is not None})


@pytest.mark.system
def test_a_late_loi_replaces_minutes_and_the_shift(site, influxdb):
    site.configure(influxdb.table())
    site.replay_day_shift()
    with site.mirror() as mirror:
        mirror.round()
        site.run(
            "record", "loi", "--line", "L1", "--at", "2026-05-12 10:30", "--value", "15 %", "--by", "lab"
        )
        mirror.round()
    assert minute(influxdb, "pull_rate", "2026-05-12 12:00")["mean"] == pytest.approx(5.04 * 0.85)
    (shift,) = influxdb.query("SELECT * FROM shift")
    assert (shift["revision"], shift["glass_pulled"]) == (2, pytest.approx(38.934))


@pytest.mark.system
def test_a_late_loi_in_the_open_shift_replaces_minutes_and_live_figures(site, influxdb):
    site.configure(influxdb.table(), live=True)
    site.take_scans(130)
    with site.mirror() as mirror:
        mirror.round()
        site.run(
            "record", "loi", "--line", "L1", "--at", "2026-06-01 12:01", "--value", "10 %", "--by", "lab"
        )
        site.take_scans(60)
        mirror.round()
    means = influxdb.query("SELECT mean FROM minute WHERE signal = 'pull_rate'")
    assert [row["mean"] for row in means] == pytest.approx([6.84, 6.48, 6.48])
    live = influxdb.query("SELECT value FROM present WHERE signal = 'pull_rate'")
    assert [row["value"] for row in live] == pytest.approx([6.48])


@pytest.mark.system
def test_a_cause_reaches_its_period(site, influxdb):
    site.configure(influxdb.table())
    site.run(
        "replay",
        write_history(
            site.folder / "a.csv",
            "2026-05-12 06:00",
            30,
            lambda n: STEADY | {"scrubber.liquid_flow": None if 5 <= n < 9 else 500},
        ),
    )
    site.forward()
    lapse = "SELECT cause, seconds FROM downtime WHERE signal = 'scrubber.liquid_flow'"
    assert [(row["cause"], row["seconds"]) for row in influxdb.query(lapse)] == [("unknown", 240)]
    start = at("2026-05-12 06:05")
    site.store.ledger.append(
        Cause(line="L1", at=start, end=start + 60, of="downtime", category=Category.CALIBRATION)
    )
    site.forward()
    assert [row["cause"] for row in influxdb.query(lapse)] == ["calibration"]


def withdraw_import(site):
    (entry,) = site.store.ledger.current(Imported)
    site.run("record", "withdraw", entry.seq, "--by", "engineer", "--reason", "another plant's file")


@pytest.mark.system
def test_an_amendment_reaches_minutes_shifts_and_downtime_and_is_listed(site, influxdb):
    site.configure(influxdb.table())
    site.replay_day_shift()
    site.forward()
    said = (
        "--at",
        "2026-05-12 06:00",
        "--until",
        "2026-05-12 07:00",
        "--by",
        "engineer",
        "--reason",
        "Stuck",
    )
    site.run("record", "rescale", "--signal", "line_speed", "--factor", 0.5, *said)
    site.run("record", "invalid", "--signal", "esp.water_flow", "--cause", "calibration", *said)
    site.forward()
    assert minute(influxdb, "pull_rate", "2026-05-12 06:30")["mean"] == pytest.approx(3.42)
    assert minute(influxdb, "esp.water_flow", "2026-05-12 06:30").get("mean") is None
    assert influxdb.query("SELECT * FROM shift")[0]["glass_pulled"] == pytest.approx(38.7576 - 3.42)
    assert influxdb.query("SELECT * FROM downtime")[0]["cause"] == "calibration"
    (listed,) = influxdb.query("SELECT * FROM amendment WHERE kind = 'invalid'")
    assert (listed["author"], listed["reason"], listed["downtime_after"]) == ("engineer", "Stuck", 60)


@pytest.mark.system
def test_the_values_of_a_withdrawn_import_are_gone(site, influxdb):
    site.configure(influxdb.table())
    site.replay_day_shift()
    site.forward()
    withdraw_import(site)
    site.forward()
    assert influxdb.query("SELECT mean FROM minute WHERE signal =~ /pull_rate|pressure_drop/") == []
    assert influxdb.query("SELECT glass_pulled FROM shift, segment") == []
    followed = everything(influxdb)
    site.configure(influxdb.table("afresh"))
    site.forward()
    assert followed == everything(influxdb, "afresh")


@pytest.mark.system
def test_minutes_recorded_under_a_wrong_clock_are_gone(site, influxdb, clock):
    site.configure(influxdb.table(), live=True)
    for _ in range(2):
        site.take_scans(130)
        clock.advance(3 * 24 * HOUR)
    site.forward()
    assert count(influxdb, "minute", "mean")
    site.run("clock", "take-back", "--from", "2026-06-01", "--by", "engineer", "--reason", "a flat battery")
    site.forward()
    assert count(influxdb, "minute", "mean") == 0


def relaying(influxdb, delete=(404, "not found"), fails=lambda body: False):
    """A server that stores what it takes in the real one."""

    def answer(request):
        if request.path != "/api/v2/write":
            return delete if request.path == "/query" else (404, "not found")
        if fails(request.body):
            return 500, {"error": "engine: shard is damaged"}
        influxdb.write(request.body)
        return 204, ""

    return answer


@pytest.mark.parametrize(
    "delete", [(404, "not found"), (500, {"error": "error in InfluxQL statement: not implemented: DELETE"})]
)
@pytest.mark.system
def test_where_nothing_can_be_deleted_void_points_are_marked(site, scripted, influxdb, delete):
    scripted.answer = relaying(influxdb, delete)
    site.configure(f'[influxdb]\nurl = "{scripted.url}"\n')
    site.replay_day_shift()
    site.forward()
    withdraw_import(site)
    site.forward()
    assert influxdb.query("SELECT mean FROM minute WHERE signal = 'pull_rate' AND good > 0") == []
    segments = influxdb.query("SELECT coverage, withdrawn FROM segment")
    assert [(row["withdrawn"], row["coverage"]) for row in segments] == [(True, 0.875), (True, 1)]


@pytest.mark.parametrize("status", [429, 500, 503])
@pytest.mark.system
def test_a_delete_that_keeps_failing_is_given_up_and_never_holds_up_the_present(
    site, scripted, influxdb, status
):
    scripted.answer = relaying(influxdb, (status, "internal error"))
    site.configure(f'[influxdb]\nurl = "{scripted.url}"\n', live=True)
    site.take_scans(130)
    with site.mirror() as mirror:
        mirror.round()
        site.run(
            "record", "loi", "--line", "L1", "--at", "2026-06-01 12:00", "--value", "10 %", "--by", "lab"
        )
        for minutes in (3, 4, 5):
            site.take_scans(60)
            mirror.round()
            assert count(influxdb, "operation", "state") == minutes
            assert count(influxdb, "scan", "line_speed") == 60 * minutes + 10
        assert mirror.backlog == 0
    means = influxdb.query("SELECT mean FROM minute WHERE signal = 'pull_rate'")
    assert [row["mean"] for row in means] == pytest.approx([6.48] * 5)


@pytest.mark.parametrize("mended", [True, False])
@pytest.mark.system
def test_a_write_that_keeps_failing_holds_up_nothing_else(site, scripted, influxdb, mended):
    damaged = f" {site.clock.now():.0f}000"
    scripted.answer = relaying(influxdb, fails=lambda body: damaged in body)
    site.configure(f'[influxdb]\nurl = "{scripted.url}"\n', live=True)
    site.take_scans(60)
    with site.mirror() as mirror:
        mirror.round()
        site.take_scans(60)
        mirror.round()
        assert count(influxdb, "operation", "state") == 1
        assert count(influxdb, "scan", "line_speed") >= 60
        assert "shard is damaged" in site.run("influx", "status", "--json").json()[0]["fault"]
        assert mirror.backlog > 0
        if mended:
            scripted.answer = relaying(influxdb)
        site.clock.advance(15 * 60)
        mirror.round()
        assert mirror.backlog == 0
    (standing,) = site.run("influx", "status", "--json").json()
    assert (standing["fault"], bool(standing["refused"])) == (None, not mended)
    assert count(influxdb, "scan", "line_speed") == (120 if mended else 119)


@pytest.mark.system
def test_a_retention_policy_gets_revisions_and_costs_its_neighbour_nothing(site, influxdb):
    influxdb.query("CREATE RETENTION POLICY long ON woolwatch DURATION INF REPLICATION 1")
    plain = influxdb.table(header="[influxdb.plain]")
    site.configure(plain + plain.replace("plain", "long").replace('"woolwatch"', '"woolwatch/long"'))
    site.replay_day_shift()
    with site.mirror(0) as first, site.mirror(1) as second:
        first.round(), second.round()
        site.run(
            "record", "loi", "--line", "L1", "--at", "2026-05-12 10:30", "--value", "15 %", "--by", "lab"
        )
        first.round(), second.round()
    noon = f"time = {at('2026-05-12 12:00'):.0f}s"
    for policy in ("autogen", "long"):
        query = f"SELECT mean FROM {policy}.minute WHERE signal = 'pull_rate' AND {noon}"
        assert [row["mean"] for row in influxdb.query(query)] == pytest.approx([5.04 * 0.85])
    assert "?rp=long" in site.run("influx", "status").err


@pytest.mark.system
def test_the_pull_rate_arrives_before_the_first_minute_has_closed(site, influxdb):
    site.configure(influxdb.table(), live=True)
    site.take_scans(2)
    site.forward()
    (row,) = influxdb.query("SELECT * FROM present WHERE signal = 'pull_rate'")
    assert (row["value"], row["unit"]) == (pytest.approx(6.84), "ton/h")


def test_keeping_up_sends_each_point_once_and_deletes_nothing(site, scripted):
    site.clock.advance(HOUR - 180)
    site.configure(f'[influxdb]\nurl = "{scripted.url}"\n', live=True)
    with site.mirror() as mirror:
        for _ in range(12):  # across the hour, at which the store packs its minutes
            mirror.round()
            site.take_scans(30)
    lines = [line for request in scripted.requests for line in request.body.split("\n")]
    assert {request.path for request in scripted.requests} == {"/api/v2/write"}
    assert len(set(lines)) == len(lines)
    assert sum(line.startswith("scan,") for line in lines) == 330


@pytest.mark.parametrize("status", [401, 404, 429, 500, 503])
def test_an_outage_drops_nothing_and_afterwards_the_present_goes_first(site, scripted, status, caplog):
    site.configure(f'[influxdb]\nurl = "{scripted.url}"\n', live=True)
    scripted.answer = lambda request: (status, "", ("Retry-After", "600"))
    start = site.clock.now()
    with site.mirror() as mirror:
        for seconds in (300, 300, 5):
            assert mirror.round() <= 15
            site.take_scans(seconds)
        assert mirror.backlog == 600
        assert f"HTTP {status}" in site.run("influx", "status", "--json").json()[0]["fault"]
        site.store.scans.settle(through=site.store.scans.head() - 5)
        scripted.answer, scripted.requests = lambda request: (204, ""), []
        mirror.round()
        assert mirror.backlog == 0
    lines = [line for request in scripted.requests for line in request.body.split("\n")]
    seconds = [int(line.split()[-1]) / 1000 - start for line in lines if line.startswith("scan,")]
    assert seconds[:5] == [600, 601, 602, 603, 604]
    assert set(seconds) == set(range(605))
    assert sum("will be retried" in record.message for record in caplog.records) == 1


@pytest.mark.system
def test_a_backlog_of_minutes_drains_from_its_newest_end(site, influxdb):
    site.configure(influxdb.table())
    for name, day in (("old", "2024-05-12"), ("new", "2026-05-12")):
        site.run("replay", write_history(site.folder / f"{name}.csv", f"{day} 06:00", 10))
    with site.mirror() as mirror:
        assert mirror.round(stopping=lambda: True) == 0
    first = influxdb.query("SELECT mean FROM minute WHERE signal = 'pull_rate'")
    assert first[0]["time"] == at("2026-05-12 06:00") * 1000
    site.forward()
    assert len(influxdb.query("SELECT mean FROM minute WHERE signal = 'pull_rate'")) == 2 * len(first)


@pytest.mark.system
def test_each_destination_has_its_own_cursor_and_share_of_scans(site, influxdb):
    names = {"all": "", "thin": 'scans = "10 s"', "central": "scans = false"}
    tables = (influxdb.table(name, setting, header=f"[influxdb.{name}]") for name, setting in names.items())
    site.configure("".join(tables), live=True)
    with site.mirror(0) as every, site.mirror(1) as thin:
        for _ in range(2):
            site.take_scans(65)
            every.round()
            thin.round()
    site.forward(2)
    assert [count(influxdb, "scan", "line_speed", name) for name in names] == [130, 13, 0]
    assert [count(influxdb, "operation", "state", name) for name in names] == [2, 2, 2]


@pytest.mark.system
def test_refused_points_are_counted_do_not_block_and_can_be_resent(site, influxdb):
    site.configure(influxdb.table(), live=True)
    influxdb.write(f'scan line_speed="fast" {site.clock.now():.0f}000')
    with site.mirror() as mirror:
        mirror.round()
        site.take_scans(70)
        mirror.round()
    (standing,) = site.run("influx", "status", "--json").json()
    assert (standing["refused"], standing["fault"]) == (70, None)
    assert count(influxdb, "operation", "state") == 1
    assert "field type conflict" in site.run("influx", "resend", "--refused", code=1).out
    influxdb.query("DROP MEASUREMENT scan")
    site.run("influx", "resend", "--refused")
    assert count(influxdb, "scan", "line_speed") == 70
    assert site.run("influx", "status", "--json").json()[0]["refused"] == 0


@pytest.mark.system
def test_resend_rebuilds_an_empty_influxdb(site, influxdb):
    site.configure(influxdb.table(), live=True)
    site.replay_day_shift()
    site.take_scans(130)
    site.forward()
    before = everything(influxdb)
    influxdb.query("DROP DATABASE woolwatch")
    assert "HTTP 404" in site.run("influx", "resend", code=1).out
    influxdb.table()
    site.run("influx", "resend", "--from", "2026-06-01 12:01", "--to", "2026-06-01 12:02")
    assert (count(influxdb, "scan", "line_speed"), count(influxdb, "operation", "state")) == (60, 1)
    site.run("influx", "resend")
    assert everything(influxdb) == before


@pytest.mark.system
def test_a_minute_that_a_reload_cuts_in_two_is_one_point(site, influxdb):
    site.configure(influxdb.table(), live=True)
    site.take_scans(75)
    site.config.write_text(site.config.read_text().replace("[site]", "[site]\nsimulated = true"))
    site.plant = load_plant(site.config)
    site.log.reload(site.plant, site.clock.now())
    site.take_scans(50, line_speed=60)
    site.forward()
    speed = minute(influxdb, "line_speed", "2026-06-01 12:01")
    assert (speed["mean"], speed["good"], speed["simulated"]) == (70, 60, "true")


@pytest.mark.system
def test_the_commands_say_what_is_wrong(site, influxdb):
    site.configure("")
    assert "no [influxdb] table" in site.run("influx", "status", code=2).err
    site.configure(influxdb.table(header="[influxdb.central]"))
    assert "did you mean central?" in site.run("influx", "resend", "--destination", "centrl", code=2).err


async def test_a_server_that_never_answers_does_not_hold_up_a_stop(site):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        silent.setblocking(False)
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        site.configure(f'[influxdb]\nurl = "{url}"\n', live=True)
        task = asyncio.create_task(Forwarder(site.plant, site.plant.influxdb[0], site.clock).run())
        link, _ = await asyncio.get_running_loop().sock_accept(silent)
        with link:
            task.cancel()
            await asyncio.wait([task], timeout=8)
            assert task.cancelled()


@pytest.mark.system
def test_an_alarm_is_one_point_through_its_life(site, influxdb):
    site.configure(influxdb.table())
    about = {
        "kind": AlarmKind.DEVICE_LOST,
        "signal": "plc",
        "priority": Priority.HIGH,
        "message": 'No "plc".',
    }
    raised = Alarm(id=1, at=site.clock.now(), **about)
    cleared = replace(raised, end=raised.at + 60, acknowledged=Action(at=raised.at, by="operator"))
    for alarm, expected in ((raised, (True, "active", "")), (cleared, (False, "cleared", "operator"))):
        site.store.ledger.append(alarm)
        site.forward()
        (row,) = influxdb.query("SELECT * FROM alarm")
        assert (row["open"], row["state"], row["acknowledged_by"]) == expected


@pytest.mark.system
def test_a_baseline_joins_the_minutes_from_its_own_time_on(site, influxdb):
    site.configure(influxdb.table(), live=True)
    start, signal = site.clock.now(), site.plant.signals["L1.scrubber.pressure_drop"]
    site.take_scans(185)
    site.forward()
    normal = Normal(mean=7.5, limit=1, noise=0, frozen_after=0, steps=60)
    learned = {"signal": signal.id, "unit": signal.unit, "normal": normal}
    site.store.ledger.append(Baseline(line="L1", start=start, at=start + 60, product="R-19", **learned))
    site.forward()
    found = influxdb.query("SELECT * FROM minute WHERE signal = 'scrubber.pressure_drop'")
    assert [row.get("baseline") for row in found] == [None, 7.5, 7.5]
    assert [found[-1][f"expected{side}"] for side in ("_low", "", "_high")] == [6.5, 7.5, 8.5]


@pytest.mark.system
def test_a_seals_digest_leaves_the_machine(site, influxdb):
    site.configure(influxdb.table())
    site.replay_day_shift()
    made = seal(site)
    site.forward()
    assert [row["digest"] for row in influxdb.query("SELECT digest FROM seal")] == [made.digest]
