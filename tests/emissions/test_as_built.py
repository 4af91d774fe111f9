"""Plants as they are built: split gas, shared stacks and devices, lost credit, and mineral wool."""

import pytest
from pytest import approx

from monitor.alarms.alarm import Alarm
from monitor.changes.kinds.causes import draft_cause
from monitor.changes.kinds.results import draft_calibration, draft_loi
from monitor.compliance.applicability import applicability_document, potentials
from monitor.compliance.due import due
from monitor.compliance.periods import counted_once
from monitor.plant.names import SignalId
from monitor.record.explain import explain
from monitor.record.totals import totals
from monitor.rules.shift_record import ShiftRecord
from tests.support.clock import at
from tests.support.command import woolwatch
from tests.support.permits import CUPOLA, FURNACE, stack, three_runs

BOARD = '[products.Board]\nap42_class = "ductboard"\nloi = "16 %"\n'
SPLIT = """
[lines.L1]
signals.product_rate = { unit = "ton/h" }
controls.scrubber = { kind = "wet-scrubber", efficiency.voc = "50 %" }
controls.oxidizer = { kind = "incinerator", efficiency.voc = "95 %" }
sources.forming = { kind = "rotary-spin", controls = ["scrubber"], share = "75 %" }
sources.curing = { kind = "rotary-spin", controls = ["oxidizer"], share = "25 %" }
"""
SHARED = """
[lines.L1]
rules = ["nsps-ppp"]
signals.glass_flow = { unit = "ton/h" }
stacks.common.signals = { flow.unit = "dscfm", voc.unit = "gr/dscf" }
controls.wet = { kind = "wet-scrubber", signals.pressure_drop.unit = "inH2O" }
limits.drop = { signal = "wet.pressure_drop", minimum = "5 inH2O", citation = "Permit" }
[lines.L2]
rules = ["nsps-ppp"]
signals.glass_flow = { unit = "ton/h" }
stacks.flue.same_as = "L1.common"
controls.venturi.same_as = "L1.wet"
limits.drop = { signal = "venturi.pressure_drop", minimum = "5 inH2O", citation = "Permit" }
"""
FIREBOX = """
[lines.MW.limits]
firebox = { signal = "afterburner.temperature", minimum = "1400 degF", block = "3 h", citation = "Permit" }
"""
STACK_RATE = 0.025 * 200_000 * 60 / 7000


def test_each_share_of_a_line_passes_its_own_devices(works):
    plant = works(BOARD + SPLIT)
    plant.feed("2026-03-02", 1, L1__product_rate=7.2)
    uncontrolled = 17.08 * 7.2
    assert plant.pounds("voc") == approx(uncontrolled * (0.75 * 0.5 + 0.25 * 0.05))
    assert plant.plant.warnings == ()
    (year,) = totals(plant, "year")
    forming = next(t for a, t in year.accounts.items() if (a.source, a.pollutant) == ("forming", "voc"))
    assert (2000 * forming.factor, forming.efficiency) == (approx(17.08), approx(0.5))
    steps = explain(plant, SignalId("L1.voc_rate"), None).steps
    assert steps[1].formula == "forming voc = factor × product_rate × share × (1 − scrubber efficiency)"


def test_an_estimate_that_no_efficiency_applies_to_says_so(works):
    plant = works(BOARD + SPLIT)
    plant.feed("2026-03-02", 1, L1__product_rate=7.2)
    assert [plant.emitted(name)[None, None]["control"] for name in ("phenolics", "voc")] == [
        "uncontrolled",
        None,
    ]
    assert "forming is uncontrolled" in " ".join(explain(plant, SignalId("L1.phenolics_rate"), None).notes)


@pytest.mark.parametrize("order", [("L1", "L2"), ("L2", "L1")])
def test_a_shared_stack_is_counted_once_whichever_lines_run(works, order):
    plant = works(BOARD + SHARED)
    pulls, names = {"L1": [6, 0, 6, 0] * 2, "L2": [2, 2, 0, 0] * 2}, {"L1": "L1__common", "L2": "L2__flue"}
    for line in order:
        gas = {f"{names[line]}__flow": 200_000, f"{names[line]}__voc": 0.025}
        plant.feed("2026-03-02 06:00", 8, **{f"{line}__glass_flow": pulls[line]}, **gas)
    assert plant.pounds("voc") == approx(6 * STACK_RATE)
    shifts = {entry.fact.line: entry.fact.voc.value for entry in plant.store.ledger.current(ShiftRecord)}
    assert shifts == approx({"L1": 2 * 1.75 * STACK_RATE, "L2": 2 * 1.25 * STACK_RATE})


@pytest.mark.parametrize("stacks", [["L1.common"], ["L1.common", "L2.flue"]])
def test_a_files_column_serves_every_line_on_the_stack(works, tmp_path, stacks):
    plant = works(BOARD + SHARED)
    head = "time,L1.glass_flow,L2.glass_flow" + "".join(f",{name}.flow,{name}.voc" for name in stacks)
    rows = (f"2026-03-02 06:{minute:02},6,2" + ",200000,0.025" * len(stacks) for minute in range(60))
    (tmp_path / "history.csv").write_text("\n".join([head, *rows]))
    woolwatch("replay", tmp_path / "history.csv", "-c", tmp_path / "plant.toml")
    masses = {line: row["mass"]["value"] for (line, _), row in plant.emitted("voc").items()}
    assert masses == approx({"L1": 0.75 * STACK_RATE, "L2": 0.25 * STACK_RATE, None: STACK_RATE})


def test_a_shared_device_is_calibrated_once(works):
    plant = works(BOARD + SHARED)
    plant.enter(draft_calibration, signal="L2.venturi.pressure_drop", at="2026-03-02")
    (owed,) = [duty for duty in due(plant, at("2026-03-03")) if duty.kind == "calibration"]
    assert (owed.subject, owed.what) == (
        "L1.wet.pressure_drop",
        "the quarterly calibration: last on 2026-03-02",
    )


def test_a_shared_devices_exceedance_is_listed_alarmed_and_explained_once(works):
    plant = works(BOARD + SHARED)
    drop = [8, 4, 8, 4, 8]
    plant.feed(
        "2026-03-02",
        5,
        L1__glass_flow=[6, 6, 6, 0, 0],
        L2__glass_flow=2,
        L1__wet__pressure_drop=drop,
        L2__venturi__pressure_drop=drop,
    )
    expected = ["L1.wet.pressure_drop", "L2.venturi.pressure_drop"]
    assert [one.fact.signal for one in counted_once(plant.exceedances(), plant.plant)] == expected
    assert [
        e.fact.signal for e in plant.store.ledger.current(Alarm) if e.fact.kind == "exceedance"
    ] == expected
    plant.enter(draft_cause, line="L1", at="2026-03-02 01:30", cause="process", of="exceedance")
    assert [one.cause for one in plant.exceedances()] == ["process", "process", "unknown"]


def test_outside_a_permits_limit_a_device_earns_no_credit(works):
    plant = works(CUPOLA + FIREBOX)
    plant.feed(
        "2026-03-02", 9, MW__feed_rate=6, MW__afterburner__temperature=[70] * 3 + [1400] * 3 + [None] * 3
    )
    assert plant.pounds("co") == approx(250 * 6 * (3 + 6 * 0.02))


def test_a_tested_level_with_no_factor_behind_it_loses_the_efficiency(works):
    plant = works(CUPOLA.replace('co = "98 %"', 'cos = "90 %"') + 'rules = ["mact-ddd"]')
    parameters = {"afterburner.temperature": [1500]}
    plant.test(three_runs(pull_rate="6 ton/h", stacks=stack(cos="150 ppm"), parameters=parameters))
    plant.feed("2026-03-02", 2, MW__feed_rate=6, MW__afterburner__temperature=[1500, 70])
    assert plant.pounds("cos") == approx(3.44885 * 6 * (1 + 10), rel=1e-5)
    assert explain(plant, SignalId("MW.cos_rate"), None).steps[0].formula.endswith("× rise")


@pytest.mark.parametrize(
    ("signals", "melt"),
    [
        ({}, 7),
        ({"molten_rate": 5.5}, 5.5),
        ({"molten_rate": 5.5, "coke_rate": 1}, 6),
        ({"melt_rate": 6.2}, 6.2),
    ],
)
def test_a_mineral_wool_shift_has_its_feed_melt_and_every_pollutant(works, signals, melt):
    plant = works(CUPOLA + "".join(f'signals.{name}.unit = "ton/h"\n' for name in signals))
    plant.feed(
        "2026-03-02 06:00", 8, MW__feed_rate=7, **{f"MW__{name}": rate for name, rate in signals.items()}
    )
    (shift,) = (entry.fact for entry in plant.store.ledger.current(ShiftRecord))
    found = {name: shift.totals[name].value for name in ("feed", "melt", "co", "so2", "nox")}
    assert found == approx({"feed": 56, "melt": 8 * melt, "co": 280, "so2": 448, "nox": 89.6})
    assert shift.coverage == 1
    assert shift.segments[0].parameters["so2_level"].mean == approx(8 * 7 / melt)


def test_mineral_wool_is_held_against_the_major_source_thresholds_alone(works):
    plant = works(CUPOLA + 'rules = ["mact-ddd"]\nmax_pull_rate = "6 ton/h"')

    def verdicts():
        document = applicability_document(potentials(plant), plant.plant)
        co = next(row for row in document["potentials"] if row["pollutant"] == "co")
        assert (co["potential"]["value"], co["controlled"]["value"]) == approx((6570, 131.4))
        assert (document["applies"], document["lines"]) == (False, [])
        return [(one["rules"], one["of"], one["applies"]) for one in document["thresholds"]]

    assert verdicts() == [(["mact-ddd"], "any one HAP", None), (["mact-ddd"], "HAP", None)]
    plant.test(three_runs(pull_rate="6 ton/h", stacks=stack(cos="20 ppm")))  # 12.08 tons a year
    assert [applies for *_, applies in verdicts()] == [True, None]


def test_kept_totals_follow_a_late_lab_result(works):
    plant = works(BOARD + '[lines.L1]\nsignals.glass_flow.unit = "ton/h"')
    plant.feed("2026-03-02", 49, L1__glass_flow=4.2)
    assert plant.pounds("voc") == approx(17.08 * 5 * 49)
    plant.enter(draft_loi, at="2026-03-02 12:00", value="20 %")
    assert plant.pounds("voc") == approx(17.08 * (5 * 25 + 5.25 * 24))


def test_a_gap_on_a_tested_line_with_shares_is_filled_at_the_tested_rate(works):
    """The test gives 10 lb/h at 5 ton/h. With the scrubber off, forming lets twice its part of that pass."""
    mean = (4 * 10 + 10 * (0.75 + 0.25 * 0.05) / (0.75 * 0.5 + 0.25 * 0.05)) / 5
    config = SPLIT.replace("product_rate", "glass_flow").replace('"50 %"', '"50 %", signals.off = {}')
    cap = '[caps.voc]\nof = "voc"\nmaximum = "1 lb"\nover = "year"\ncitation = "Permit"\n'
    plant = works(BOARD + config + "signals.product.value = 'Board'\n" + cap)
    sampled = stack("700000 dscf/h", organic="0.1 gr/dscf")
    plant.test(three_runs(pull_rate="5 ton/h", stacks=sampled), product="Board")
    plant.feed("2026-03-02", 10, L1__glass_flow=[5] * 4 + [None] * 5 + [5], L1__scrubber__off=[0] * 9 + [1])
    whole = plant.emitted("voc")[None, None]
    assert (whole["filled"]["value"] - whole["mass"]["value"], whole["uncovered_hours"]) == approx(
        (5 * mean, 5)
    )
    assert plant.standing()["caps"][0]["filled"]["value"] == approx(5 * mean)


def test_a_furnace_leaves_no_hole_in_the_plants_voc(works):
    plant = works(BOARD + SPLIT + "signals.product.value = 'Board'\n" + FURNACE)
    plant.feed("2026-03-02", 4, L1__product_rate=5, F__glass_flow=8)
    whole = plant.emitted("voc")[None, None]
    assert (whole["filled"]["value"], whole["uncovered_hours"]) == (approx(whole["mass"]["value"]), 0)


def test_an_analyser_may_read_in_ppm(works):
    """150 ppm of COS in 900,000 dscf/h at 6 ton/h are 3.44885 lb/ton, by 40 CFR 63.1190."""
    plant = works(CUPOLA + 'stacks.main.signals = { flow.unit = "dscf/h", cos.unit = "ppm" }')
    plant.feed("2026-03-02", 2, MW__feed_rate=6, MW__main__flow=900000, MW__main__cos=150)
    assert plant.pounds("cos") == approx(12 * 3.44885, rel=1e-5)
