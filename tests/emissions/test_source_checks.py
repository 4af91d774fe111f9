"""Configs that would count emissions twice, or not at all."""

import pytest

from monitor.plant.errors import InputError
from tests.emissions.plants import BAGS, MAT, MINERAL_WOOL, SCRUBBER, analysing, factors, plant_of, weighing

WOOL = MINERAL_WOOL + weighing("feed_rate", "product_rate")
ESP = 'controls.esp = { kind = "wet-esp", efficiency.voc = "60 %" }\n'
OXIDIZER = 'controls.oxidizer = { kind = "incinerator", efficiency.voc = "95 %" }\n'
OWN = factors(filterable_pm=1, voc=1, phenolics=1, phenol=1, formaldehyde=1)


def shared_out(*percents, kind="rotary-spin", more=""):
    shares = (f', share = "{percent} %"' if percent else "" for percent in percents)
    return "".join(f'sources.s{n} = {{ kind = "{kind}"{share}{more} }}\n' for n, share in enumerate(shares))


@pytest.mark.parametrize("percents", [(75, 25), (33.3, 33.3, 33.3), (75, 25.1), (100,)])
def test_shares_make_100_percent_to_within_a_tenth(percents):
    assert plant_of(MAT + shared_out(*percents)).warnings == ()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (MAT + shared_out(75, 24.89), "add up to 99.89 %"),
        (MAT + shared_out(75, 25.11), "add up to 100.11 %"),
        (MAT + shared_out(100, None), "each needs a share"),
        (WOOL + "sources.cooler = {}\n" + shared_out(50, kind="cupola"), "add up to 50 %"),
        (
            WOOL + "sources.cupola = {}\n" + shared_out(100, kind="cupola-with-fabric-filter"),
            "each needs a share",
        ),
        (MAT + 'sources.a.kind = "other"', "needs a factor of its own"),
        (MAT + 'sources.a.kind = "kiln"', "unknown kind"),
        (MAT + 'sources.rotary-spin.activity = "line_speed"', "mass per time"),
        (weighing("glass_flow") + 'sources.rotary-spin.activity = "mat_rate"', "mass per time"),
        (MAT + 'sources.rotary-spin.controls = ["bags"]', "unknown control device"),
    ],
)
def test_mistakes(line, words):
    with pytest.raises(InputError, match=words):
        plant_of(line)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (MAT + shared_out(None, None), ["counted more than once"]),
        (MAT + shared_out(None, None, more=f", {OWN}"), []),
        (MAT + SCRUBBER + ESP, []),
        (MAT + SCRUBBER + OXIDIZER, ["in series"]),
        (MAT + SCRUBBER + OXIDIZER + 'sources.rotary-spin.controls = ["scrubber", "oxidizer"]', []),
        (MAT + BAGS + 'sources.melter.kind = "wool-furnace-electric"', []),
        (WOOL + BAGS + "sources = { cupola = {}, cooler = {} }", ["goes to each of cupola, cooler"]),
        (MINERAL_WOOL + weighing("feed_rate") + "sources.cooler = {}", ["product_rate is not configured"]),
        ('process = "furnace"\n' + weighing("glass_flow"), ["names its furnace"]),
        (MAT + analysing("a"), []),
        (MAT + analysing("a") + 'stacks.b.signals.flow.unit = "dscf/h"', ["not estimated from analysers"]),
        (MAT + 'stacks.a.signals.voc.unit = "gr/dscf"', ["not estimated from analysers"]),
    ],
)
def test_warnings(line, words):
    warnings = plant_of(line).warnings
    assert len(warnings) == len(words)
    assert all(word in warning for word, warning in zip(words, warnings, strict=True))


@pytest.mark.parametrize(
    ("line", "warned"),
    [
        (MAT, True),
        (MAT + 'sources.melter.kind = "mixing"', True),
        (MAT + shared_out(None, more=f", {OWN}"), False),
        (WOOL, False),
    ],
)
def test_only_a_line_that_needs_a_products_class_asks_for_it(line, warned):
    warnings = plant_of(line, products='[products.Blanket]\nloi = "4 %"').warnings
    assert any("Blanket has no ap42_class" in warning for warning in warnings) is warned
