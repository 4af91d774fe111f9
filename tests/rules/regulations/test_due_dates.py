"""What each rule makes due, and when; how long its records are kept; and from what size it applies."""

from datetime import date, timedelta

import pytest

from monitor.plant.errors import InputError
from monitor.plant.times import iso
from monitor.rules.duty_calendar import Calendar, OperatingTime
from tests.rules.cases import (
    BAGHOUSE,
    DDD_CUPOLA,
    DDD_OVEN,
    DRY_ESP,
    FLOW,
    INCINERATOR,
    KANSAS,
    NN,
    NNN_ELECTRIC,
    NNN_FLAME,
    NNN_FURNACE,
    NNN_LINE,
    PPP,
    SCRUBBER,
    WET_ESP,
    duties_of,
    method_5e,
    plant_of,
    runs,
    said,
    stack,
    worked,
    write_config,
)
from tests.support.clock import ZONE, at
from tests.support.command import woolwatch

DONE = at("2026-02-10 09:00")
IN_8_HOURS = "2026-02-10 17:00"
NEXT_SHIFT = "2026-02-10 21:59"
NEXT_DAY = "2026-02-11 23:59"
NEXT_QUARTER = "2026-06-30 23:59"
IN_A_YEAR = "2027-02-10 23:59"
IN_5_YEARS = "2031-02-10 23:59"

UNMETERED = NNN_FURNACE.replace(FLOW, 'signals.feed_rate.unit = "ton/h"\n')
FIXED_FLOW = SCRUBBER.replace('{ unit = "gpm" }', '{ unit = "gpm", value = 500 }')


def next_due(line, name):
    """After it was done on 10 February at 09:00, on a line that never stops."""
    calendar = Calendar(
        every=duties_of(line)[name].every,
        done=[DONE],
        since=DONE,
        site=plant_of(line).site,
        operating=lambda: OperatingTime([], DONE),
    )
    return iso(calendar.next_due(), ZONE)[:16].replace("T", " ")


DUTIES = [
    ("60.683(c)", PPP + SCRUBBER, "scrubber.pressure_drop.calibration", NEXT_QUARTER),
    ("60.684(b)", PPP + WET_ESP, "esp.solids", NEXT_DAY),
    ("63.8(c)(6)", NNN_LINE + SCRUBBER, "monitor_check", NEXT_DAY),
    ("63.8(c)(6)", NN + DRY_ESP, "monitor_check", NEXT_DAY),
    ("63.1383(a)(2)", NNN_LINE + SCRUBBER, "scrubber.liquid_flow.calibration", NEXT_QUARTER),
    ("63.1383(a)(2)", NN + DRY_ESP, "esp.secondary_voltage_1.calibration", NEXT_QUARTER),
    ("63.1383(d)", NNN_ELECTRIC, "cold_top", NEXT_SHIFT),
    ("63.1383(g)(2)", NNN_LINE + INCINERATOR, "burner.inspection", IN_A_YEAR),
    ("63.1383(l)", NNN_LINE, "loi", IN_8_HOURS),
    ("63.1383(l)", NNN_LINE, "density", IN_8_HOURS),
    ("63.1384(d)", NNN_FURNACE, "chromium.retest", IN_A_YEAR),
    ("63.1384(d)", NN, "chromium.retest", IN_A_YEAR),
    ("63.1384(e)", NNN_FURNACE, "pm.retest", IN_5_YEARS),
    ("63.1384(e)", NNN_LINE, "methanol.retest", IN_5_YEARS),
    ("63.1386(d)(2)(ix)", UNMETERED, "pull_rate", NEXT_DAY),
    ("63.1386(d)(2)(xi)", NNN_FURNACE, "cullet", NEXT_DAY),
    ("63.1187(b)(3)", DDD_CUPOLA + INCINERATOR, "burner.inspection", IN_A_YEAR),
    ("63.1188(c)", DDD_CUPOLA, "cos.retest", IN_5_YEARS),
    ("63.1188(c)", DDD_OVEN, "formaldehyde.retest", IN_5_YEARS),
]


@pytest.mark.parametrize(("paragraph", "line", "name", "due"), DUTIES, ids=[f"{d[0]} {d[2]}" for d in DUTIES])
def test_each_recurring_duty_falls_due(paragraph, line, name, due):
    assert next_due(line, name) == due
    assert paragraph in duties_of(line)[name].citation


def test_a_water_sample_is_of_its_device_and_stands_for_a_day():
    solids = duties_of(PPP + WET_ESP)["esp.solids"]
    assert (str(solids.about), solids.stands) == ("L.esp", 24 * 3600)


@pytest.mark.parametrize(
    ("line", "name"),
    [
        pytest.param(PPP + FIXED_FLOW, "scrubber.liquid_flow.calibration", id="a constant"),
        pytest.param(NNN_LINE + FIXED_FLOW, "scrubber.liquid_flow.calibration", id="a constant, NNN"),
        pytest.param(PPP + WET_ESP, "esp.primary_voltage_1.calibration", id="no such monitor"),
        pytest.param(PPP + WET_ESP, "esp.inlet_temperature.calibration", id="not of 60.683"),
        pytest.param(NNN_FURNACE + BAGHOUSE, "bags.leak_alarm.calibration", id="an alarm"),
        pytest.param(DDD_CUPOLA + INCINERATOR, "burner.temperature.calibration", id="DDD has no interval"),
        pytest.param(NNN_LINE, "monitor_check", id="no monitor"),
        pytest.param(NNN_LINE.replace(FLOW, 'signals.line_speed.unit = "ft/min"'), "pull_rate", id="a line"),
        pytest.param(NNN_FURNACE, "pull_rate", id="glass flow is measured"),
        pytest.param(UNMETERED + 'signals.molten_rate.unit = "ton/h"', "pull_rate", id="melt is measured"),
        pytest.param(NNN_FURNACE + 'signals.cullet.unit = "%"', "cullet", id="cullet is measured"),
        pytest.param(NNN_LINE + 'signals.loi.unit = "%"', "loi", id="LOI is measured"),
        pytest.param(NNN_ELECTRIC, "cullet", id="not gas-fired"),
        pytest.param(NNN_FURNACE, "loi", id="a furnace has no product"),
        pytest.param(NNN_FURNACE, "cold_top", id="no cold top"),
        pytest.param(NNN_ELECTRIC + DRY_ESP, "cold_top", id="a controlled cold top"),
        pytest.param(
            NNN_ELECTRIC + 'signals.cold_top_temperature.unit = "degC"', "cold_top", id="a measured cold top"
        ),
    ],
)
def test_what_is_not_owed(line, name):
    assert name not in duties_of(line)


@pytest.mark.parametrize(
    ("line", "pollutants"),
    [
        pytest.param(NNN_FURNACE, "pm chromium", id="63.1384(b), (c): gas-fired"),
        pytest.param(NNN_FURNACE.replace("sources.", "# "), "pm chromium", id="of no stated kind"),
        pytest.param(
            NNN_FURNACE + 'sources.boost.kind = "wool-furnace-electric"', "pm chromium", id="boosted"
        ),
        pytest.param(NNN_ELECTRIC, "pm", id="electric"),
        pytest.param(NNN_LINE, "formaldehyde methanol", id="rotary spin"),
        pytest.param(NNN_FLAME, "formaldehyde methanol phenol", id="flame attenuation"),
        pytest.param(NN, "chromium", id="63.882(a)"),
        pytest.param(DDD_CUPOLA, "pm co cos hf hcl", id="63.1188(d)"),
        pytest.param(DDD_OVEN, "formaldehyde phenol methanol", id="63.1188(e)"),
        pytest.param(
            DDD_CUPOLA + 'sources.oven.kind = "curing-oven"',
            "pm co cos hf hcl formaldehyde phenol methanol",
            id="cupola and oven",
        ),
    ],
)
def test_each_source_is_retested_for_its_own_pollutants(line, pollutants):
    retests = {name for name in duties_of(line) if name.endswith(".retest")}
    assert retests == {f"{pollutant}.retest" for pollutant in pollutants.split()}


TESTING = [
    pytest.param(KANSAS, method_5e(), 30, "(d)(1)", "(d)(4)", id="Kansas"),
    pytest.param(PPP, method_5e(), 30, "60.8(a)", "60.8(d)", id="PPP"),
    pytest.param(NNN_FURNACE, runs(stack(pm="1 mg/dscm")), 60, "63.7(a)(2)", "63.7(b)(1)", id="NNN"),
    pytest.param(NN, runs(stack(chromium="1 ug/dscm")), 60, "63.7(a)(2)", "63.7(b)(1)", id="NN"),
    pytest.param(DDD_CUPOLA, runs(stack(co="1 ppm")), 60, "63.7(a)(2)", "63.7(b)(1)", id="DDD"),
]


@pytest.mark.parametrize(("line", "three", "days", "first", "notice"), TESTING)
def test_the_first_test_is_due_in_180_days_after_its_notice(tmp_path, line, three, days, first, notice):
    config = write_config(tmp_path, line + "subject_since = 2025-01-01\n")
    owed = woolwatch("due", "--json", "-c", config).json()
    (duty,) = [one for one in owed if one["what"].startswith("the first stack test")]
    assert duty["due"] == "2025-06-30T23:59:59-05:00"
    assert first in duty["citation"]

    def warnings(days_before):
        return said(worked(line, three, notified_on=date(2026, 4, 14) - timedelta(days_before)).warnings)

    assert notice not in warnings(days)
    assert f"{days - 1} days before the test; {days} days are needed" in warnings(days - 1)
    assert notice in warnings(days - 1)


@pytest.mark.parametrize(
    ("line", "years"),
    [
        pytest.param(KANSAS, 2, id="28-19-74(g)"),
        pytest.param(PPP, 2, id="60.7(f)"),
        pytest.param(NNN_LINE, 5, id="63.1386(d)(1)"),
        pytest.param(NN, 5, id="63.886"),
        pytest.param(DDD_CUPOLA, 5, id="63.1192(c)"),
    ],
)
def test_records_are_kept_for_the_rules_years(line, years):
    def keeping(days):
        return plant_of(f'{line}[audit]\nkeep_scans = "730 days"\nkeep_records = "{days} days"')

    assert keeping(365 * years).audit.keep_records == 365 * years * 86400
    with pytest.raises(InputError, match="keep_records"):
        keeping(365 * years - 1)


def emitting(efficiency=0, process="rotary-spin", **tons_a_year):
    """A line that pulls 2,000 tons in 8,760 hours, so that each lb/ton is a ton a year before its device."""
    factors = ", ".join(f'{p} = {{ level = "{t} lb/ton", citation = "x" }}' for p, t in tons_a_year.items())
    removed = ", ".join(f'{pollutant} = "{efficiency} %"' for pollutant in tons_a_year)
    return f"""{FLOW}{INCINERATOR}
process = "{process}"
max_pull_rate = "{2000 / 8760!r} ton/h"
controls.burner.efficiency = {{ {removed} }}
sources.all = {{ kind = "other", activity = "glass_flow", factors = {{ {factors} }} }}
"""


@pytest.mark.parametrize(
    ("line", "reached"),
    [
        pytest.param(emitting(voc=99.99), [], id="under 100 tons of VOC"),
        pytest.param(emitting(voc=100), [100], id="28-19-74(a)"),
        pytest.param(emitting(50, voc=100), [100], id="VOC counts before controls"),
        pytest.param(emitting(process="mineral-wool", voc=200), [], id="Kansas is for fiberglass"),
        pytest.param(emitting(formaldehyde=9.99, phenol=9.99, methanol=5.01), [], id="under 10 and 25"),
        pytest.param(emitting(formaldehyde=10), [10], id="63.2: one HAP"),
        pytest.param(emitting(formaldehyde=9, phenol=9, methanol=7), [25], id="63.2: all HAP"),
        pytest.param(emitting(50, formaldehyde=19, phenol=19), [], id="HAP count after controls"),
    ],
)
def test_a_rule_applies_from_its_tons_a_year(tmp_path, line, reached):
    found = woolwatch("applicability", "--json", "-c", write_config(tmp_path, line)).json()
    assert [one["threshold"]["value"] for one in found["thresholds"] if one["applies"]] == reached
