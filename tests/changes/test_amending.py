"""The sample line pulls 6.84 ton/h, and its pressure drop's band is 5.25 to 11.05 inH2O."""

from dataclasses import replace

import pytest

from monitor.alarms.baseline import Baseline
from monitor.changes import amending
from monitor.changes.corrections import files_in_amended_time
from monitor.changes.door import finish_changes
from monitor.changes.entering import ImplausibleError, Signed, file_draft
from monitor.changes.kinds.amendments import draft_invalid
from monitor.compliance.amendments import amendments, effect_in_words
from monitor.importing.replay import take_in
from monitor.plant.errors import InputError
from monitor.plant.ledger.amendments import Invalid, Restatement
from monitor.plant.ledger.facts import Imported, Pruned
from monitor.plant.names import SignalId
from monitor.plant.times import ALL_TIME, Period
from monitor.record.figures import read_series
from monitor.record.pipeline import live as live_minutes
from monitor.record.pipeline.pending import pending_amendments
from monitor.record.pipeline.period_finder import valid_test
from monitor.record.record import Record
from monitor.rules.shift_record import ShiftRecord
from tests.support.amending import ENGINEER, amend, figures, mend, on_the_day, take_back
from tests.support.clock import FakeClock, at
from tests.support.damage import flip
from tests.support.forwarding import Site
from tests.support.plants import CONFIG, STEADY
from tests.support.record import DROP, during, timeline
from tests.support.stack_tests import runs

WIDER = CONFIG.replace("value = 8,", "value = 10,")
SHARED = f'{CONFIG}[lines.L2.controls.common]\nsame_as = "L1.scrubber"'


def preview(store, plant, signed, draft):
    return file_draft(Record(store, plant), replace(signed, dry_run=True), draft)


@pytest.fixture
def shift(record):
    """Eight hours, with the pressure drop low from 07:00 to 08:00."""
    record.file_test()
    record.run(0, 480, during(60, 120, drop=4))
    return record


def mean(record, signal, start="06:00", end="14:00"):
    period = Period(at(on_the_day(start)), at(on_the_day(end)))
    return read_series(record.store, SignalId(f"L1.{signal}"), period).summary().mean


def glass(record):
    return pytest.approx(
        sum(e.fact.glass_pulled.value or 0 for e in record.store.ledger.current(ShiftRecord))
    )


def replay(record, first, stop, *changes):
    scans = record.made_scans(first, stop, *changes)
    file = Imported(
        at=scans.period.start, end=scans.period.end, file="f.csv", digest="", signals=scans.layout.ids
    )
    take_in(record, [replace(scans, origin=record.store.ledger.append(file).seq)])


def test_invalid_time_has_no_value_and_is_downtime_with_its_cause(shift):
    [effect] = amend(shift, "invalid", "07:20", "09:00", signal=DROP).effects
    assert timeline(shift.exceedances()) == [(DROP, "07:00", "07:20")]
    [down] = shift.downtime()
    assert timeline([down]) == [(DROP, "07:20", "09:00")]
    assert (down.cause, down.text, down.by) == ("monitor-malfunction", "found on inspection", "engineer")
    assert mean(shift, DROP, "07:20", "09:00") is None
    assert effect_in_words(effect, shift.plant.site).startswith(
        "Exceedances: 40 to 0 min. Downtime: 0 to 100 min."
    )


def test_neighbouring_downtime_keeps_its_own_cause(record):
    record.run(0, 120, during(10, 20, drop=None))
    amend(record, "invalid", "06:20", "06:30", signal=DROP)
    amend(record, "invalid", "06:30", "06:40", signal=DROP, cause="calibration")
    found = [(one.period.seconds, one.cause) for one in record.downtime()]
    assert found == [(600, "unknown"), (600, "monitor-malfunction"), (600, "calibration")]


def test_a_frozen_plc_is_downtime_of_all_monitors_with_the_cause(record):
    record.run(0, 30)
    for signal in STEADY:
        amend(record, "invalid", "06:10", "06:20", signal=signal, cause="non-monitor-malfunction")
    assert [(one.fact.signal, one.cause) for one in record.downtime()] == [("", "non-monitor-malfunction")]


def test_an_invalid_process_signal_is_missing_data_and_no_downtime(shift):
    amend(shift, "invalid", "10:00", "12:00", signal="mat_weight")
    assert (glass(shift), shift.downtime()) == (6 * 6.84, [])


def test_only_a_file_taken_in_afterwards_fills_invalid_time(record):
    replay(record, 0, 120)
    replay(record, 0, 120, during(0, 120, drop=9))
    first = amend(record, "invalid", "06:30", "07:00", signal=DROP)
    assert mean(record, DROP, "06:30", "07:00") is None
    replay(record, 0, 120, during(0, 120, drop=7))
    assert (mean(record, DROP, "06:00", "06:30"), mean(record, DROP, "06:30", "07:00")) == (8, 7)
    assert "f.csv fills time" in next(files_in_amended_time(record, first.entries[0].seq))
    mend(record, first, until="2026-05-12 07:10")
    assert mean(record, DROP, "06:30", "07:10") == 7
    amend(record, "invalid", "06:30", "07:10", signal=DROP)
    assert mean(record, DROP, "06:30", "07:10") is None


@pytest.mark.parametrize("ended_by", ["correction", "the same entry"])
def test_without_an_end_it_lasts_through_later_files_until_it_is_ended(record, ended_by):
    replay(record, 0, 60)
    receipt = amend(record, "invalid", "06:30", signal=DROP)
    replay(record, 60, 180)
    assert timeline(record.downtime()) == [(DROP, "06:30", "09:00")]
    if ended_by == "correction":
        mend(record, receipt, until="2026-05-12 08:00")
    else:
        amend(record, "invalid", "06:30", "08:00", signal=DROP)
    assert timeline(record.downtime()) == [(DROP, "06:30", "08:00")]


def test_a_rescale_reaches_the_pull_rate_and_the_exceedances(shift):
    amend(shift, "rescale", "06:00", "10:00", signal="line_speed", factor="0.5")
    amend(shift, "rescale", "07:00", "07:45", signal=DROP, factor="1.5", offset="2")
    assert glass(shift) == 6 * 6.84
    assert timeline(shift.exceedances()) == [(DROP, "07:45", "08:00")]
    assert mean(shift, DROP, "07:00", "07:45") == 8


def test_a_rescale_is_exact_within_a_minute_and_applies_to_a_constant(shift):
    amend(shift, "rescale", "06:00:15", "06:00:45", signal="mat_width", factor="2")
    assert mean(shift, "pull_rate", "06:00", "06:01") == pytest.approx(1.5 * 6.84)


def test_a_file_that_lands_in_rescaled_time_is_rescaled_with_a_warning(record):
    receipt = amend(record, "rescale", "06:00", "07:00", signal=DROP, factor="10")
    replay(record, 0, 60)
    assert mean(record, DROP, "06:00", "07:00") == 80
    [warning] = files_in_amended_time(record, receipt.entries[0].seq)
    assert f"has L1.{DROP} × 10" in warning


def test_rescales_apply_in_the_order_entered(shift):
    first = amend(shift, "rescale", "10:00", "11:00", signal=DROP, factor="1", offset="1")
    assert (
        "in the order entered"
        in amend(shift, "rescale", "09:00", "11:00", signal=DROP, factor="2").remarks[0]
    )
    mend(shift, first, offset="2")
    assert mean(shift, DROP, "10:00", "11:00") == (8 + 2) * 2


def test_an_offset_is_in_todays_unit_whatever_was_recorded(shift):
    shift.configure(
        CONFIG.replace('inlet_temperature = { unit = "degF" }', 'inlet_temperature = { unit = "degC" }')
    )
    amend(shift, "rescale", "06:00", "07:00", signal="esp.inlet_temperature", factor="1", offset="10 degC")
    assert mean(shift, "esp.inlet_temperature", "06:00", "07:00") == pytest.approx(110 + 18)


def test_a_stoppage_is_neither_operating_time_nor_downtime(record):
    record.run(0, 60)
    record.run(3000, 3060)
    [effect] = amend(record, "stopped", "07:00", "2026-05-14 07:30").effects
    assert timeline(record.downtime()) == [("", "07:30", "08:00")]
    assert (effect.before.operating_seconds, effect.after.operating_seconds) == (48.5 * 3600, 0)


def test_a_stoppage_needs_no_sign_of_running(record):
    record.configure(
        CONFIG.replace('line_speed = { unit = "ft/min" }', 'glass_flow = { value = 5, unit = "t/h" }')
    )
    record.run(0, 10)
    record.run(30, 40)
    amend(record, "stopped", "06:10", "06:30")
    assert record.downtime() == []


def test_a_stoppage_is_refused_over_a_sighting_but_not_over_a_value_that_only_stood_on(record):
    take_in(record, [replace(scans := record.made_scans(0, 60), holds=scans.holds * 20)])
    record.run(120, 180)
    with pytest.raises(InputError, match=r"seen running from 2026-05-12T06:59:00"):
        amend(record, "stopped", "06:59", "08:00")
    assert amend(record, "stopped", "07:00", "08:00").effects[0].after.operating_seconds == 0


def test_a_file_that_shows_the_line_running_goes_before_a_stoppage(record):
    record.run(0, 10)
    amend(record, "stopped", "06:10", "14:00")
    replay(record, 60, 120)
    assert glass(record) == (70 / 60) * 6.84


def test_a_stoppage_far_from_the_record_is_doubted(shift):
    with pytest.raises(ImplausibleError, match="far from the record"):
        amend(shift, "stopped", "2025-05-12", "2025-05-13")


def test_only_a_restatement_brings_in_todays_config(shift):
    shift.configure(WIDER)
    amend(shift, "invalid", "07:00", "08:00", signal=DROP)
    assert glass(shift) == 8 * 6.84
    amend(shift, "restate", "06:00", "10:00")
    assert glass(shift) == (4 * 1.25 + 4) * 6.84
    assert timeline(shift.downtime()) == [(DROP, "07:00", "08:00")]


def test_a_restatement_holds_the_past_against_a_new_limit_and_its_effect_reaches_to_the_blocks_ends(shift):
    limit = 'signal = "oven_temperature"\nmaximum = "400 degF"\nblock = "3 h"\ncitation = "permit 7"'
    shift.configure(f"{CONFIG}[lines.L1.limits.hot]\n{limit}")
    [effect] = amend(shift, "restate", "06:00", "12:00").effects
    assert (effect.before.exceedance_seconds, effect.after.exceedance_seconds) == (3600, 6 * 3600)
    [effect] = amend(shift, "rescale", "09:00", "10:00", signal="oven_temperature", factor="0.5").effects
    assert effect.before.exceedance_seconds - effect.after.exceedance_seconds == 3 * 3600


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_restatements_can_be_withdrawn_in_any_order(shift, order):
    receipts = []
    for width, start, end in ((10, "06:00", "10:00"), (12, "08:00", "12:00")):
        shift.configure(CONFIG.replace("value = 8,", f"value = {width},"))
        receipts.append(amend(shift, "restate", start, end))
    assert glass(shift) == (2 * 1.25 + 4 * 1.5 + 2) * 6.84
    take_back(shift, receipts[order[0]])
    assert glass(shift) == (4 * (1.25 if order[0] else 1.5) + 4) * 6.84
    take_back(shift, receipts[order[1]])
    assert glass(shift) == 8 * 6.84


@pytest.mark.parametrize(
    ("kind", "start", "end", "typed"),
    [
        ("invalid", "06:30:20", "", {"signal": DROP}),
        ("rescale", "05:00", "12:00", {"signal": "line_speed", "factor": "0.3048"}),
        ("stopped", "14:00", "2026-05-13 05:00", {}),
        ("stopped", "2026-05-14", "2026-05-15", {}),
        ("stopped", "2026-05-10", "2026-05-10", {}),
        ("restate", "2026-01-01", "2026-06-01", {}),
    ],
)
def test_a_withdrawal_gives_back_exactly_the_earlier_figures(shift, kind, start, end, typed):
    shift.run(1440, 1500, during(1450, 1500, drop=12))
    before, scans = figures(shift), shift.store.scans.head()
    shift.configure(WIDER.replace('"kansas", "nsps-ppp"', '"kansas"'))
    receipt = amend(shift, kind, start, end, **typed)
    assert figures(shift) != before
    take_back(shift, receipt)
    assert (figures(shift), shift.store.scans.head()) == (before, scans)
    assert [(one.action, one.stands) for one in amendments(shift, ["L1"])] == [
        ("entered", False),
        ("withdrawn", False),
    ]


@pytest.mark.slow
def test_a_stack_test_that_drew_on_the_hours_follows_and_so_do_its_later_exceedances(record):
    record.run(0, 600, during(0, 600, product=40, drop=0.8), start="2026-04-14 07:00")
    test, _ = record.file_test(runs(parameters={"esp.solids": [1]}))
    record.run(0, 60)
    receipt = amend(record, "rescale", "2026-04-14", "2026-04-14", signal=DROP, factor="10")
    assert valid_test(record.store, "L1").parameters[DROP].mean == pytest.approx(8)
    [effect] = receipt.effects
    assert (effect.end, "stack test of L1" in effect.notes[0]) == (at("2026-05-12 07:00"), True)
    assert DROP not in [name for name, *_ in timeline(record.exceedances())]
    record.configure(CONFIG.replace('"kansas", "nsps-ppp"', '"kansas"'))
    take_back(record, receipt)
    assert valid_test(record.store, "L1") == test


def test_invalid_data_teaches_no_drift_baseline(record):
    def learned():
        found = record.store.ledger.current(Baseline, "L1")
        return [round(entry.fact.normal.mean, 6) for entry in found if entry.fact.signal == f"L1.{DROP}"]

    record.configure(CONFIG + '[alarms]\nlearn_for = "4 h"')
    record.run(0, 300, during(0, 130, drop=9))
    [polluted] = learned()
    some = amend(record, "invalid", "06:00", "07:40", signal=DROP)
    assert polluted > 8.4
    assert learned() == [pytest.approx(8, abs=0.25)]
    rest = amend(record, "invalid", "07:40", "12:00", signal=DROP)
    assert learned() == []
    assert f"the drift baseline of L1.{DROP}" in rest.effects[0].notes[0]
    take_back(record, rest)
    take_back(record, some)
    assert learned() == [polluted]


def test_a_dry_run_states_the_same_effect_and_changes_nothing(shift):
    store = shift.store
    heads = store.ledger.head(), store.minutes.head()
    typed = {"signal": DROP, "at": "2026-05-12 07:00", "until": "2026-05-12 07:30", "cause": "calibration"}
    tried = preview(store, shift.plant, Signed(""), draft_invalid(Record(store, shift.plant), **typed))
    assert (store.ledger.head(), store.minutes.head()) == heads
    assert tried.effects == shift.enter(draft_invalid, ENGINEER, **typed).effects
    assert tried.effects[0].before.exceedance_seconds == 1800


@pytest.mark.parametrize(
    ("kind", "start", "end", "typed", "cause"),
    [
        ("invalid", "07:00", "08:00", {"signal": "scrubber.presure"}, "signal: unknown"),
        ("invalid", "07:00", "08:00", {"signal": "pull_rate"}, "signal: unknown"),
        ("invalid", "07:00", "08:00", {"signal": DROP, "cause": "process"}, "cause: unknown"),
        ("invalid", "08:00", "07:00", {"signal": DROP}, "ends .* before it starts"),
        ("invalid", "2026-06-02", "", {"signal": DROP}, "at: .* future"),
        ("invalid", "", "", {"signal": DROP}, "at: an amendment needs"),
        ("stopped", "07:00", "2026-06-02", {}, "until: .* future"),
        ("stopped", "07:00", "", {}, "until: an amendment needs"),
        ("rescale", "07:00", "08:00", {"signal": DROP, "factor": "0"}, "factor: zero"),
        ("rescale", "07:00", "08:00", {"signal": DROP, "factor": "1e308"}, "too large"),
        ("rescale", "07:00", "08:00", {"signal": DROP, "factor": "nan"}, "not a number"),
        ("rescale", "07:00", "08:00", {"signal": DROP, "factor": "1"}, "changes nothing"),
        ("rescale", "07:00", "08:00", {"signal": DROP, "factor": "1", "offset": "1 kPa"}, "own unit"),
        ("rescale", "07:00", "08:00", {"signal": "product", "factor": "2"}, "no measurement"),
        ("restate", "2026-05-20", "2026-05-21", {}, "no record of that time"),
        ("restate", "05:00", "08:00", {}, "were pruned"),
        ("stopped", "04:00", "05:00", {}, "were pruned"),
    ],
)
def test_bad_input_names_its_cause_and_changes_nothing(record, kind, start, end, typed, cause):
    record.run(0, 30)
    before = {"scans": at("2026-05-12 06:00")}
    record.store.ledger.append(
        Pruned(at=0, before=before, blocks=0, blocks_through=0, entries=0, entries_digest="")
    )
    record.configure(WIDER)
    head = record.store.ledger.head()
    with pytest.raises(InputError, match=cause):
        amend(record, kind, start, end, **typed)
    assert record.store.ledger.head() == head


@pytest.mark.parametrize("step", ["rebuild", "relearn", "effect_since"])
def test_one_that_was_cut_off_is_finished_once_with_its_true_effect(shift, monkeypatch, step):
    def cut_off(*_):
        raise KeyboardInterrupt

    typed = {"signal": DROP, "factor": "2"}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(amending, step, cut_off)
        amend(shift, "rescale", "07:00", "08:00", **typed)
    assert amendments(shift, ["L1"], ALL_TIME)[0].effect is None
    [effect] = finish_changes(shift)
    assert (effect.before.exceedance_seconds, effect.after.exceedance_seconds) == (3600, 0)
    assert amend(shift, "rescale", "07:00", "08:00", **typed).effects == [effect]
    assert (mean(shift, DROP, "07:00", "08:00"), pending_amendments(shift.store)) == (8, [])


def test_a_shared_devices_signal_is_amended_on_each_line_that_it_serves(record):
    record.configure(SHARED)
    receipt = amend(record, "invalid", "07:00", signal=f"L1.{DROP}")
    assert [entry.fact.signal for entry in receipt.entries] == [f"L1.{DROP}", "L2.common.pressure_drop"]
    ended = amend(record, "invalid", "07:00", "08:00", signal=f"L1.{DROP}")
    assert [entry.revision for entry in ended.entries] == [2, 2]


def test_a_shared_devices_amendment_is_corrected_and_withdrawn_on_each_line(record):
    def standing():
        return [(entry.fact.signal, entry.fact.end) for entry in record.store.ledger.current(Invalid)]

    record.configure(SHARED)
    end = at("2026-05-12 08:00")
    receipt = amend(record, "invalid", "07:00", signal=f"L1.{DROP}")
    mend(record, receipt, until="2026-05-12 08:00")
    assert standing() == [(f"L1.{DROP}", end), ("L2.common.pressure_drop", end)]
    mend(record, receipt, signal="line_speed")
    assert standing() == [("L1.line_speed", end)]
    mend(record, receipt, signal=DROP)
    assert standing() == [(f"L1.{DROP}", end), ("L2.common.pressure_drop", end)]
    take_back(record, receipt)
    assert standing() == []


def test_lines_that_one_command_restated_are_withdrawn_together(record):
    record.configure(SHARED)
    record.run(0, 30)
    amend(record, "stopped", "06:00", "06:30", line="L2")
    take_back(record, amend(record, "restate", "06:00", "07:00"))
    assert record.store.ledger.current(Restatement) == []
    first, _ = (amend(record, "restate", "06:00", "07:00", line=line) for line in ("L1", "L2"))
    take_back(record, first)
    assert [entry.fact.line for entry in record.store.ledger.current(Restatement)] == ["L2"]


def test_a_withdrawn_stoppage_leaves_the_first_shift_all_its_readings(record):
    record.run(270, 500)
    before = figures(record)
    take_back(record, amend(record, "stopped", "2026-05-13", "2026-05-13"))
    assert figures(record) == before


def test_a_stoppage_beyond_the_record_counts_after_another_was_withdrawn(shift):
    take_back(shift, amend(shift, "stopped", "15:00", "16:00"))
    amend(shift, "stopped", "15:00", "17:00")
    assert timeline(shift.downtime()) == [("", "14:00", "15:00")]


def test_a_stoppage_is_refused_between_two_samples_of_a_running_line(shift):
    with pytest.raises(InputError, match="seen running"):
        amend(shift, "stopped", "07:00:10", "07:00:50")


def test_a_dry_run_refuses_damaged_scans_as_the_amendment_would(shift):
    store = shift.store
    flip(store, "scans", store.scans.head())
    draft = draft_invalid(Record(store, shift.plant), signal=DROP, at="2026-05-12 07:00", cause="unknown")
    with pytest.raises(InputError, match="are damaged"):
        preview(store, shift.plant, Signed(""), draft)


@pytest.mark.slow
def test_an_amendment_reaches_as_far_as_a_later_configs_rolling_limit_and_its_effect_says_so(record):
    limit = f'signal = "{DROP}"\nminimum = "7 inH2O"\nrolling = "5 days"\ncitation = "permit 7"'
    record.run(0, 2 * 1440, during(1440, 2 * 1440, drop=1), start="2026-05-01 00:00")
    record.configure(f"{CONFIG}[lines.L1.limits.mean]\n{limit}")
    for day in range(3, 8):
        record.run(0, 1440, start=f"2026-05-0{day} 00:00")
    # The five days that end on the 5th, and those that end on the 6th, have a mean of 6.6.
    assert [one.period for one in record.exceedances()] == [Period(at("2026-05-05"), at("2026-05-07"))]
    [effect] = amend(
        record, "rescale", "2026-05-02 00:00", "2026-05-02 12:00", signal=DROP, factor="8"
    ).effects
    assert record.exceedances() == []
    assert (effect.before.exceedance_seconds, effect.after.exceedance_seconds) == (2 * 86400, 0)


def test_a_live_minute_takes_up_an_amendment_that_came_while_it_was_built(record, monkeypatch):
    def overtaken(*arguments):
        monkeypatch.undo()
        built = live_minutes._built(*arguments)
        amend(record, "invalid", "06:00", signal=DROP)
        return built

    site = Site(record.folder, record.store, FakeClock("2026-05-12 06:00"))
    site.configure("", live=True)
    record.plant = site.plant
    site.take_scans(60)
    monkeypatch.setattr(live_minutes, "_built", overtaken)
    site.take_scans(60)
    assert timeline(record.downtime()) == [(DROP, "06:00", "06:02")]
