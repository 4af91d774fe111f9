"""Readings that the record gives a stack test, and samples that people enter."""

import pytest
from pytest import approx

from tests.rules.cases import (
    DDD_CUPOLA,
    INCINERATOR,
    KANSAS,
    NNN_LINE,
    PPP,
    method_5e,
    runs,
    stack,
    worked,
)


def test_a_density_is_in_pounds_a_cubic_foot():
    test = worked(NNN_LINE, runs(stack(methanol="1 ppm"), parameters={"density": ["16.018463 kg/m3"]}))
    assert test.parameters["density"].mean == approx(1)


@pytest.mark.parametrize(
    ("line", "three", "rate", "readings"),
    [
        pytest.param(PPP, method_5e(count=1, minutes=90), "glass_flow", [0, 30, 60, 89], id="60.684(a)"),
        pytest.param(KANSAS, method_5e(count=1, minutes=90), "glass_flow", [0, 30, 60, 89], id="Kansas"),
        pytest.param(
            DDD_CUPOLA, runs(stack(co="1 ppm"), count=1, minutes=45), "feed_rate", [7, 22, 37], id="63.1185"
        ),
    ],
)
def test_the_record_gives_a_reading_each_30_minutes_or_a_mean_of_each_15(works, line, three, rate, readings):
    """The firebox gains a degree a minute, so a reading tells its minute."""
    plant = works(f"[lines.L]\n{line}{INCINERATOR}")
    plant.feed("2026-04-14", 90, step=60, L__burner__temperature=range(90), **{f"L__{rate}": 10})
    (result,) = plant.test(three, product="any").runs
    assert list(result.run.parameters["burner.temperature"].values) == readings
