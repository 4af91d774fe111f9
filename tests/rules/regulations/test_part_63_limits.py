"""Operating limits and duties under Part 63."""

import pytest
from pytest import approx

from monitor.changes.kinds.permit import draft_action, draft_sample
from monitor.compliance.allowances import LimitShare, Verdict
from monitor.compliance.due import due
from monitor.plant.times import HOUR, iso
from monitor.watch.board import Board
from monitor.watch.upkeep import watch_standing
from tests.support.clock import ZONE, at
from tests.support.permits import CUPOLA, FURNACE, stack, three_runs
from tests.support.record import timeline

VOLTS = "esp.secondary_voltage_1"
BAGHOUSE = (
    CUPOLA + 'rules = ["mact-ddd"]\ncontrols.bags = { kind = "fabric-filter", signals.leak_alarm = {} }\n'
)


def furnace(works, config=FURNACE, **parameters):
    plant = works(config)
    sampled = stack(pm="1 mg/dscm", chromium="1 ug/dscm")
    plant.test(three_runs(pull_rate="8 ton/h", stacks=sampled, parameters={VOLTS: [44, 46], **parameters}))
    return plant


def named(rows, key):
    return {row[key]: row for row in rows}


@pytest.mark.parametrize(
    ("blocks", "percent", "verdict"),
    [
        (70, 5, Verdict.ALLOWED),
        (71, 5.071, Verdict.PLAN),
        (140, 10, Verdict.PLAN),
        (141, 10.071, Verdict.VIOLATION),
    ],
)
def test_five_and_ten_percent_of_4200_hours_are_inside(works, blocks, percent, verdict):
    plant = furnace(works)
    limit = next(
        one for one in plant.limits_at(plant.plant.lines["F"], at("2026-01-01")) if VOLTS in one.signal
    )
    share = LimitShare(
        line="F", limit=limit, seconds=blocks * 3 * HOUR, operating=4200 * HOUR, expected=4200 * HOUR
    )
    assert (100 * share.share, share.verdict) == (approx(percent, abs=1e-3), verdict)


def test_a_past_half_is_judged_on_the_hours_that_it_had(works, clock):
    plant = furnace(works)
    plant.feed(
        "2026-01-01", 63, F__glass_flow=[8] * 60 + [0] * 3, F__esp__secondary_voltage_1=[45] * 54 + [43] * 9
    )
    clock.time = at("2026-07-02")
    row = named(plant.standing()["limits"], "signal")[f"F.{VOLTS}"]
    assert (row["percent"], row["hours_to_violation"], row["verdict"]) == (10, 0, Verdict.PLAN)


def test_a_warning_comes_before_the_allowance_of_the_running_half_is_spent(works, clock):
    """The half has 4,343 hours, of which 5 % are 217.15, and four fifths of those 173.72."""
    plant, board = furnace(works), None
    for start, hours, alarms in (("2026-01-01", 171, 0), ("2026-01-08 03:00", 3, 1)):
        plant.feed(start, hours, F__glass_flow=8, F__esp__secondary_voltage_1=40)
        clock.time = at(start) + hours * HOUR
        watch_standing(plant, board := Board(plant), clock.now())
        assert len([name for kind, name in board.standing if kind == "allowance"]) == alarms
    assert named(plant.standing()["limits"], "signal")[f"F.{VOLTS}"]["hours_to_plan"] == approx(217.15 - 174)


def test_a_furnace_may_pull_120_percent_of_its_test_over_four_hours(works):
    plant = furnace(works)
    plant.feed(
        "2026-01-01", 12, F__glass_flow=[9.6] * 4 + [9, 9, 9, 12] + [8] * 4, F__esp__secondary_voltage_1=45
    )
    assert timeline(plant.exceedances()) == [("pull_rate", "04:00", "08:00")]


def test_a_cold_top_needs_no_test(works):
    plant = works(FURNACE.replace("recuperative", "electric") + 'signals.cold_top_temperature.unit = "degF"')
    plant.feed("2026-01-01", 6, F__glass_flow=8, F__cold_top_temperature=[248] * 3 + [250] * 3)
    assert timeline(plant.exceedances()) == [("cold_top_temperature", "03:00", "06:00")]


def test_a_scrubbers_parameters_also_count_together(works):
    scrubber = 'controls.wet = { kind = "wet-scrubber", signals.pressure_drop.unit = "inH2O",'
    scrubber += ' signals.liquid_flow.unit = "gpm" }'
    plant = furnace(works, FURNACE + scrubber, **{"wet.pressure_drop": [8], "wet.liquid_flow": [500]})
    plant.feed(
        "2026-01-01",
        12,
        F__glass_flow=8,
        F__wet__pressure_drop=[7] * 6 + [8] * 6,
        F__wet__liquid_flow=[500] * 3 + [400] * 6 + [500] * 3,
    )
    hours = {row["signal"]: row["hours"] for row in plant.standing()["limits"] if "wet" in row["signal"]}
    assert hours == {"F.wet.pressure_drop": 6, "F.wet.liquid_flow": 6, "F.wet": 9}


def test_a_bag_leak_alarm_counts_for_the_seconds_that_it_sounds(works):
    plant = works(BAGHOUSE)
    plant.feed(
        "2026-01-01", 360, step=10, MW__feed_rate=6, MW__bags__leak_alarm=[0] * 5 + [1] * 9 + [0] * 346
    )
    assert timeline(plant.exceedances()) == [("bags.leak_alarm", "00:00", "00:03")]
    assert plant.standing()["limits"][0]["percent"] == approx(2.5)


@pytest.mark.parametrize(("began", "missed"), [(None, 1), ("01:59", 1), ("03:00", 0), ("03:01", 1)])
def test_corrective_action_begins_within_the_hour_of_an_alarm(works, began, missed):
    plant = works(BAGHOUSE)
    plant.feed("2026-01-01", 6, MW__feed_rate=6, MW__bags__leak_alarm=[0, 0, 1, 0, 0, 0])
    if began:
        plant.enter(draft_action, at=f"2026-01-01 {began}", signal="bags", text="isolated it")
    assert named(plant.standing()["duties"], "name")["corrective-action"]["missed"] == missed


def test_the_hour_for_a_block_runs_from_its_end(works):
    plant = furnace(works)
    plant.feed("2026-01-01", 6, F__glass_flow=8, F__esp__secondary_voltage_1=[45] * 3 + [40] * 3)
    (owed,) = [duty for duty in due(plant, at("2026-01-01 06:30")) if duty.kind == "action"]
    assert (iso(owed.due, ZONE)[11:16], owed.overdue) == ("07:00", False)


def test_cullet_is_judged_on_thirty_days_of_entries(works):
    plant = furnace(works, cullet=[40])
    plant.feed("2026-01-01", 96, F__glass_flow=8, F__esp__secondary_voltage_1=45)
    for day, share in ((1, 30), (2, 50), (3, 43), (4, 20)):
        plant.enter(draft_sample, at=f"2026-01-0{day}", sample="cullet", value=str(share))
    (one,) = plant.exceedances()
    assert (iso(one.period.start, ZONE)[:10], one.period.seconds / HOUR, one.fact.worst.value) == (
        "2026-01-03",
        24,
        approx(41),
    )
    assert named(plant.standing()["duties"], "name")["cullet"]["missed"] == 0


def test_a_resin_lot_above_the_tested_one_is_a_violation_and_no_lot_is_no_downtime(works):
    plant = works(CUPOLA + 'rules = ["mact-ddd"]\nsources.oven = { kind = "curing-oven" }')
    plant.test(
        three_runs(
            pull_rate="6 ton/h", stacks=stack(phenol="1 ppm"), parameters={"resin_formaldehyde": [0.5, 1]}
        )
    )
    plant.feed("2026-01-01", 6, MW__feed_rate=6, MW__afterburner__temperature=1500)
    for time, value in (("01:00", "1.1 %"), ("03:00", "1 %")):
        plant.enter(draft_sample, at=f"2026-01-01 {time}", sample="resin_formaldehyde", value=value)
    found = plant.standing()
    assert [(row["hours"], row["verdict"]) for row in found["limits"]] == [(2, "violation")]
    assert found["lines"][0]["downtime_hours"] == 0


def test_chromium_is_retested_in_a_year_and_the_rest_in_five(works):
    plant = furnace(works)
    retests = {
        d.subject: iso(d.due, ZONE)[:10] for d in due(plant, at("2026-01-01")) if d.kind == "stack-test"
    }
    assert retests == {"chromium": "2026-12-01", "pm": "2030-12-01"}
