"""Parts per million as mass, by 40 CFR 63.1384(c) and 63.1190: E = C · MW · Q · K1 · K2 / (K3 · P · 10⁶)."""

import pytest
from pytest import approx

from tests.rules.cases import DDD, lb_per_ton, runs, stack, worked

PRINTED = {
    "formaldehyde": 30.03, "phenol": 94.11, "methanol": 32.04, "co": 28.01, "cos": 60.07, "hf": 20.01,
    "hcl": 36.46,
}  # fmt: skip
C, H, N, O, S = 12.011, 1.008, 14.007, 15.999, 32.06  # noqa: E741
FROM_ATOMIC_WEIGHTS = {
    "co2": C + 2 * O, "so2": S + 2 * O, "sox": S + 2 * O, "nox": N + 2 * O, "n2o": 2 * N + O,
    "h2s": 2 * H + S, "ammonia": N + 3 * H,
}  # fmt: skip
"""The rules print none of these. SOx is weighed as SO₂, and NOx as NO₂."""
WEIGHTS = PRINTED | {gas: round(weight, 2) for gas, weight in FROM_ATOMIC_WEIGHTS.items()}


def level(gas, concentration, flow, pull_rate):
    """In lb/ton."""
    test = worked(DDD, runs(stack(flow=flow, **{gas: concentration}), pull_rate=pull_rate))
    (found,) = lb_per_ton(test).values()
    return found


@pytest.mark.parametrize(("gas", "weight"), WEIGHTS.items())
def test_each_gas_has_its_molecular_weight(gas, weight):
    kg_per_mg = 12 * weight * 100_000 * (1 / 1000) * 1000 / (24.45 * 5 * 1e6)
    assert level(gas, "12 ppm", "100000 dscm/h", "5 Mg/h") == approx(2 * kg_per_mg, rel=1e-9)


@pytest.mark.parametrize("flow", ["3600000 dscf/h", "60000 dscf/min"])
def test_an_english_flow_takes_the_rounded_english_constants(flow):
    expected = 12 * 32.04 * 3_600_000 * (1 / 453.6) * 28.3 / (24.45 * 5.5 * 1e6)
    assert level("methanol", "12 ppm", flow, "5.5 ton/h") == approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("concentration", "flow", "pull_rate", "expected"),
    [
        ("0.014 gr/dscf", "1200000 dscf/h", "7 ton/h", 0.014 * 1_200_000 / 7000 / 7),
        ("0.03 g/dscm", "40000 dscm/h", "6 Mg/h", 2 * 0.03 * 40_000 / 1000 / 6),
    ],
)
def test_a_mass_concentration_needs_no_molecular_weight(concentration, flow, pull_rate, expected):
    assert level("methanol", concentration, flow, pull_rate) == approx(expected, rel=1e-9)
