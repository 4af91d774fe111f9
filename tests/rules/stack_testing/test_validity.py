"""The least that a stack test must sample, on both sides of each figure."""

import pytest

from tests.rules.cases import (
    DDD_CUPOLA,
    DDD_OVEN,
    FLOW,
    KANSAS,
    NN,
    NNN_FLAME,
    NNN_FURNACE,
    NNN_LINE,
    PPP,
    method_5e,
    runs,
    said,
    stack,
    worked,
)

BY_5E = {"organic": "1 mg/dscm", "filterable": "1 mg/dscm"}


def by(method, pollutant):
    return {"method": method, pollutant: "1 mg/dscm"}


def problems(line, sampled, minutes=180, volume="200 dscf", count=3):
    pulls = (0, 30, 60) if line in (KANSAS, PPP, FLOW) else None
    three = runs(stack(sample_volume=volume, **sampled), minutes=minutes, pulls=pulls, count=count)
    test = worked(line, three)
    assert test.valid == (not test.problems)
    return said(test.problems)


@pytest.mark.parametrize(
    ("line", "sampled", "least", "paragraph"),
    [
        pytest.param(KANSAS, BY_5E, 120, "28-19-74(d)(5)(B)(i)", id="Kansas"),
        pytest.param(FLOW, BY_5E, 120, "28-19-74(d)(5)(B)(i)", id="no rule"),
        pytest.param(PPP, BY_5E, 120, "60.685(c)(2)", id="PPP"),
        pytest.param(NNN_LINE, by(308, "methanol"), 120, "63.1385(a)", id="NNN methanol"),
        pytest.param(DDD_CUPOLA, by(5, "pm"), 180, "63.1189", id="DDD PM"),
        pytest.param(DDD_CUPOLA, by(10, "co"), 60, "63.1189", id="DDD CO"),
    ],
)
def test_a_run_lasts_at_least_its_minutes(line, sampled, least, paragraph):
    assert not problems(line, sampled, minutes=least)
    short = problems(line, sampled, minutes=least - 1 / 60)
    assert f"at least {least} min" in short
    assert paragraph in short


@pytest.mark.parametrize(
    ("line", "sampled", "enough", "too_little", "paragraph"),
    [
        pytest.param(KANSAS, BY_5E, "90 dscf", "89.99 dscf", "28-19-74(d)(5)(B)(i)", id="Kansas"),
        pytest.param(PPP, BY_5E, "2.55 dscm", "2.549 dscm", "60.685(c)(2)", id="PPP"),
        pytest.param(PPP, BY_5E, "90.1 dscf", "90.05 dscf", "60.685(c)(2)", id="PPP, English"),
        pytest.param(NNN_FURNACE, by(5, "pm"), "2 dscm", "1.999 dscm", "63.1385(a)", id="NNN PM, 5"),
        pytest.param(NNN_FURNACE, by(29, "pm"), "3 dscm", "2.999 dscm", "63.1385(a)", id="NNN PM, 29"),
        pytest.param(
            NNN_FURNACE, by(29, "chromium"), "3 dscm", "2.999 dscm", "63.1385(a)", id="NNN chromium"
        ),
        pytest.param(NNN_LINE, by(316, "formaldehyde"), "2 dscm", "1.999 dscm", "63.1385(a)", id="NNN, 316"),
        pytest.param(NN, by(29, "chromium"), "2 dscm", "1.999 dscm", "63.885(a)(5)", id="NN"),
        pytest.param(DDD_CUPOLA, by(5, "pm"), "3.75 dscm", "3.749 dscm", "63.1189", id="DDD PM"),
    ],
)
def test_a_run_draws_at_least_its_volume(line, sampled, enough, too_little, paragraph):
    assert not problems(line, sampled, volume=enough)
    assert paragraph in problems(line, sampled, volume=too_little)
    assert "no sample_volume" in problems(line, sampled, volume=None)


@pytest.mark.parametrize(
    ("line", "method", "pollutant"),
    [
        (NNN_LINE, 318, "formaldehyde"),
        (NNN_LINE, 318, "methanol"),
        (NNN_FLAME, 318, "phenol"),
        (DDD_CUPOLA, 318, "cos"),
        (DDD_CUPOLA, "26A", "hf"),
        (DDD_CUPOLA, 320, "hcl"),
        (DDD_OVEN, 318, "phenol"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_some_methods_have_no_least_length_or_volume(line, method, pollutant):
    assert not problems(line, by(method, pollutant), minutes=10, volume="0.1 dscm")


@pytest.mark.parametrize(
    ("line", "sampled", "paragraph"),
    [
        pytest.param(PPP, BY_5E, "60.8(f)", id="PPP"),
        pytest.param(NNN_FURNACE, by(5, "pm"), "63.1385(b)", id="NNN"),
        pytest.param(NN, by(29, "chromium"), "63.885(b)", id="NN"),
        pytest.param(DDD_CUPOLA, by(10, "co"), "63.1188(b)", id="DDD"),
    ],
)
def test_a_federal_test_has_three_runs(line, sampled, paragraph):
    assert paragraph in problems(line, sampled, count=2)
    assert not problems(line, sampled, count=3)


@pytest.mark.parametrize(("count", "warned"), [(2, True), (3, False), (4, True)])
def test_kansas_names_no_number_of_runs(count, warned):
    test = worked(KANSAS, method_5e(count=count))
    assert test.valid
    assert ("usually has three runs" in said(test.warnings)) == warned


@pytest.mark.parametrize("line", [KANSAS, PPP], ids=["28-19-74(f)(2)", "60.685(c)(3)"])
@pytest.mark.parametrize(
    ("pulls", "valid"),
    [((0, 30, 60), True), ((0, 30, 60 - 1 / 60), False), ((0, 30), False), (None, False)],
)
def test_a_run_has_three_pull_rates_30_minutes_apart(line, pulls, valid):
    assert worked(line, method_5e(pulls=pulls)).valid == valid


@pytest.mark.parametrize(("minutes", "valid"), [(300, True), (301, False)])
def test_one_run_may_begin_as_the_last_ends(minutes, valid):
    assert worked(PPP, method_5e(minutes=minutes)).valid == valid


def test_a_sample_of_no_volume_or_a_pull_rate_of_zero_is_no_run():
    assert "must be at least" in problems(KANSAS, BY_5E, volume="0 dscm")
    three = method_5e()
    three[0]["pulls"][1]["glass_flow"] = "0 ton/h"
    assert said(worked(KANSAS, three).problems).startswith("run 1: the pull rate at 00:30 is zero")


@pytest.mark.parametrize(
    ("rules", "three", "valid"),
    [
        pytest.param('"kansas"', method_5e(count=2), True, id="two runs"),
        pytest.param('"kansas", "nsps-ppp"', method_5e(count=2), False, id="two runs, and PPP"),
        pytest.param("", method_5e(pulls=None), True, id="a mean pull rate, and no rule"),
        pytest.param(
            '"kansas", "mact-nnn"',
            runs(stack(formaldehyde="1 ppm", **BY_5E)),
            False,
            id="a mean pull rate, which only NNN takes",
        ),
    ],
)
def test_a_test_must_meet_every_rule_that_it_is_for(rules, three, valid):
    assert worked(f"rules = [{rules}]\n{FLOW}", three).valid == valid


@pytest.mark.parametrize(
    ("line", "usual", "odd", "valid"),
    [
        pytest.param(KANSAS, BY_5E, {"organic": "1 mg/dscm"}, True, id="Kansas needs no filterable part"),
        pytest.param(PPP, BY_5E, {"organic": "1 mg/dscm"}, False, id="PPP does"),
        pytest.param(PPP, BY_5E, {"filterable": "1 mg/dscm"}, False, id="and the organic part"),
        pytest.param(DDD_CUPOLA, {"pm": "1 mg/dscm", "co": "1 ppm"}, {"co": "1 ppm"}, False, id="DDD"),
    ],
)
def test_a_result_that_one_run_lacks(line, usual, odd, valid):
    stacks = ([stack(**usual)], [stack(**odd)], [stack(**usual)])
    test = worked(line, runs(stacks=stacks, pulls=(0, 30, 60)))
    assert test.valid == valid


@pytest.mark.parametrize(
    ("pulls", "pull_rate", "waits"), [((), None, True), ((0, 30), None, False), ((), "10 ton/h", False)]
)
def test_only_pull_rates_that_the_file_leaves_out_wait_for_the_record(pulls, pull_rate, waits):
    test = worked(KANSAS, method_5e(pulls=pulls, pull_rate=pull_rate))
    assert {problem.awaits_record for problem in test.problems} == {waits}


def test_a_run_without_its_loi_waits_for_the_record():
    three = method_5e()
    mat = {"line_speed": "100 ft/min", "mat_width": "8 ft", "mat_weight": "0.3 lb/ft2"}
    three[0]["pulls"][0] = {"at": three[0]["start"], **mat}
    assert [problem.awaits_record for problem in worked(KANSAS, three).problems] == [True]
