import pytest

from monitor.changes.corrections import correct, list_entries, withdraw
from monitor.changes.entering import ImplausibleError, Signed
from monitor.changes.kinds.causes import draft_cause
from monitor.changes.kinds.log import draft_binder, draft_note, draft_product
from monitor.changes.kinds.results import draft_calibration, draft_gauge, draft_loi, draft_solids
from monitor.plant.errors import InputError
from monitor.plant.ledger.entries import LoiResult
from monitor.rules.shift_record import ShiftRecord
from tests.support.clock import at
from tests.support.plants import CONFIG
from tests.support.record import DROP, during

THEN = "2026-05-12 06:15"
MENDING = Signed("engineer", "misread")


def glass(record):
    return [round(entry.fact.glass_pulled.value, 6) for entry in record.store.ledger.current(ShiftRecord)]


@pytest.mark.parametrize("value", ["4.8 %", "4.8%", " 4.8 ", "4.8 percent"])
def test_an_loi_is_taken_as_typed(record, value):
    [entry] = record.enter(draft_loi, line=" l1", at=THEN, value=value, product="r-19").entries
    assert (entry.author, entry.fact) == (
        "lab",
        LoiResult(line="L1", at=at(THEN), value=0.048, product="R-19"),
    )


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("", "2026-06-01 12:00"),
        ("9:30", "2026-06-01 09:30"),
        ("23:50", "2026-05-31 23:50"),
        ("12:05", "2026-06-01 12:05"),
    ],
)
def test_a_time_may_be_short(record, typed, meant):
    assert record.enter(draft_note, at=typed, text="x").entries[0].fact.at == at(meant)


@pytest.mark.parametrize(
    ("recorder", "typed", "why"),
    [
        (draft_loi, {"value": "45 %"}, "nominal LOI is 5 %"),
        (draft_loi, {"value": "0.45"}, "nominal LOI is 5 %"),
        (draft_loi, {"value": "45 %", "at": "2026-05-01 10:00"}, "usually lies"),
        (draft_loi, {"value": "5 %", "at": "2026-06-01 12:06"}, "in the future"),
        (draft_solids, {"value": "12 %"}, "last stack test"),
        (draft_gauge, {"signal": DROP, "value": "80"}, "outside the range"),
        (draft_gauge, {"signal": "esp.water_flow", "value": "1200"}, "last stack test"),
        (draft_cause, {"cause": "process"}, "no such exceedance"),
    ],
)
def test_an_implausible_entry_is_refused_unless_forced(record, recorder, typed, why):
    record.file_test()
    record.run(0, 30)
    head = record.store.ledger.head()
    with pytest.raises(ImplausibleError, match=why):
        record.enter(recorder, **({"at": THEN} | typed))
    assert record.store.ledger.head() == head
    [entry] = record.enter(recorder, Signed("lab", force=True), **({"at": THEN} | typed)).entries
    assert entry.reason.startswith("forced: ") and why in entry.reason


@pytest.mark.parametrize(
    ("recorder", "typed", "why"),
    [
        (draft_loi, {"value": "100 %"}, "cannot be"),
        (draft_loi, {"value": "-1 %"}, "cannot be"),
        (draft_loi, {"value": "nan"}, "value: "),
        (draft_loi, {"value": "5 gpm"}, "unit like %"),
        (draft_loi, {"value": "5", "line": "L2"}, "unknown line"),
        (draft_loi, {"value": "5", "at": "2026-03-08 02:30"}, "does not exist"),
        (draft_product, {"product": "R-91"}, "did you mean R-19"),
        (draft_gauge, {"signal": "line_speed", "value": "1"}, "unknown signal"),
        (draft_solids, {"control": "scrubber", "value": "1"}, "unknown control"),
        (draft_note, {"text": " "}, "empty"),
        (draft_note, {"text": "caf\udce9"}, "not readable"),
        (draft_cause, {"at": THEN, "of": "exceedance", "cause": "calibration"}, "no cause of exceedance"),
        (draft_cause, {"entry": "1e9", "cause": "process"}, "not an entry's number"),
    ],
)
def test_an_impossible_entry_is_refused_even_if_forced(record, recorder, typed, why):
    with pytest.raises(InputError, match=why):
        record.enter(recorder, Signed("lab", force=True), **typed)
    assert list_entries(record) == []


@pytest.mark.parametrize("name", ["", "  ", "Woolwatch"])
def test_an_entry_needs_a_persons_name(record, name):
    with pytest.raises(InputError, match="your own name"):
        record.enter(draft_note, Signed(name), text="x")


def test_the_same_entry_twice_is_filed_once(record):
    first, second = (record.enter(draft_loi, at=THEN, value="5 %") for _ in range(2))
    assert first.entries == second.entries == list_entries(record)


def test_calibrating_a_device_covers_each_of_its_monitors(record):
    receipt = record.enter(draft_calibration, signal="L1.scrubber, esp.water_flow")
    assert {e.fact.signal for e in receipt.entries} == {
        "L1.esp.water_flow",
        "L1.scrubber.liquid_flow",
        f"L1.{DROP}",
    }


def test_product_and_binder_entries_serve_a_line_without_a_product_signal(record):
    record.configure(CONFIG.replace("product = {}", ""))
    record.run(0, 480)
    record.enter(draft_product, at="2026-05-12 05:00", product="19")
    record.enter(draft_binder, at="2026-05-12 10:00", binder_type="acrylic")
    record.enter(draft_binder, at="2026-05-12 12:00", binder_type="default")
    [shift] = record.store.ledger.current(ShiftRecord)
    assert [segment.binder_type for segment in shift.fact.segments] == ["phenolic", "acrylic", "phenolic"]
    assert glass(record) == [6.84 * 8]


def test_a_correction_revises_both_the_old_time_and_the_new(record):
    record.run(0, 960)
    [entry] = record.enter(draft_loi, at="2026-05-12 06:00", value="10 %").entries
    assert glass(record) == [51.84, 51.84]
    record.change(correct, MENDING, number=str(entry.seq), changes={"at": "2026-05-12 14:00"})
    assert glass(record) == [54.72, 51.84]
    record.change(withdraw, MENDING, number=str(entry.seq))
    assert glass(record) == [54.72, 54.72]
    assert list_entries(record) == []
    kept = sorted(list_entries(record, revisions=True), key=lambda entry: entry.seq)
    assert [(e.author, e.reason, e.withdrawn) for e in kept] == [
        ("lab", "", False),
        ("engineer", "misread", False),
        ("engineer", "misread", True),
    ]


@pytest.mark.parametrize(
    ("recorder", "typed"),
    [
        (draft_loi, {"value": "4.85", "product": "R-19"}),
        (draft_solids, {"value": "11000 mg/l"}),
        (draft_gauge, {"signal": DROP, "value": "7.25"}),
        (draft_calibration, {"signal": DROP, "result": "in tolerance"}),
        (draft_product, {"product": "Duct board"}),
        (draft_binder, {"binder_type": "default"}),
        (draft_note, {"text": "wet\nmat", "until": "2026-05-13"}),
        (draft_cause, {"cause": "process", "text": "upset", "action": "slowed"}),
    ],
)
def test_a_correction_keeps_what_it_does_not_name(record, recorder, typed):
    record.file_test()
    record.run(0, 30, during(10, 20, drop=4))
    [entry] = record.enter(recorder, at=THEN, **typed).entries
    assert record.change(correct, MENDING, number=str(entry.seq), changes={"line": "L1"}).entries == [entry]


def test_only_a_persons_entry_can_be_corrected_and_only_with_a_reason(record):
    record.run(0, 480)
    [shift] = record.store.ledger.current(ShiftRecord)
    [note] = record.enter(draft_note, text="x").entries
    with pytest.raises(InputError, match="not one that a person made"):
        record.change(withdraw, MENDING, number=str(shift.seq))
    with pytest.raises(InputError, match="say why"):
        record.change(withdraw, number=str(note.seq))
    with pytest.raises(InputError, match="has only: line, at, text, until"):
        record.change(correct, MENDING, number=str(note.seq), changes={"value": "5"})


def test_an_entry_from_before_the_record_is_taken_with_a_question(record):
    record.run(0, 60)
    [remark] = record.enter(draft_loi, at="2025-05-12 06:30", value="5 %").remarks
    assert "Is the date right?" in remark
    assert not record.enter(draft_loi, at="2026-05-12 05:30", value="5 %").remarks


def test_an_unclear_calibration_result_needs_its_outcome(record):
    with pytest.raises(InputError, match=r"outcome: 'drift 12 %' does not say"):
        record.enter(draft_calibration, signal=DROP, result="drift 12 %")
    [entry] = record.enter(draft_calibration, signal=DROP, result="drift 12 %", outcome="fail").entries
    assert entry.fact.failed
    with pytest.raises(ImplausibleError, match="reads as a failure"):
        record.enter(draft_calibration, signal=DROP, result="failed span", outcome="pass")


def test_a_days_cause_keeps_those_that_people_gave_unless_told_to_replace_them(record):
    record.file_test()
    record.run(0, 60, during(10, 20, drop=4), during(30, 40, drop=4))
    record.enter(draft_cause, Signed("operator"), at=THEN, cause="control-equipment", text="Pump seized")
    whole_day = {"at": "2026-05-12", "cause": "process", "text": "Sparking"}

    receipt = record.enter(draft_cause, **whole_day)
    assert "keeps the cause that operator gave (control-equipment: Pump seized)" in receipt.remarks[0]
    assert [(one.cause, one.text, one.by) for one in record.exceedances()] == [
        ("control-equipment", "Pump seized", "operator"),
        ("process", "Sparking", "lab"),
    ]
    record.enter(draft_cause, overwrite="yes", **whole_day)
    assert [one.text for one in record.exceedances()] == ["Sparking", "Sparking"]
