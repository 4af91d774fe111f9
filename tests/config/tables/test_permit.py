import pytest

from monitor.plant.errors import InputError
from tests.support.permits import CUPOLA, FURNACE

CAP = CUPOLA + '[caps.c]\nof = "so2"\nmaximum = "40 ton"\nover = "12 months"\ncitation = "P"\n'
LIMIT = CUPOLA + 'limits.l = { signal = "so2_rate", maximum = "9 lb/h", citation = "P", rolling = "3 h" }\n'
TWO = (
    CUPOLA.replace('"cupola" }', '"cupola", share = "60 %" }')
    + 'sources.b = { kind = "cupola", share = "40 %" }\n'
)
OTHER = (
    '[lines.B]\nprocess = "mineral-wool"\nsignals.feed_rate.unit = "ton/h"\nsources.cupola.kind = "cupola"\n'
)
SHARED = CUPOLA + OTHER + 'controls.rto.same_as = "MW.afterburner"\n'


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (CUPOLA + 'rules = ["mact-nnn"]', "mact-nnn is for a process of .*, not mineral-wool; leave it out"),
        (CUPOLA + 'rules = ["mact-dd"]', "did you mean mact-ddd"),
        (FURNACE.replace('"mact-nnn"', '"mact-nnn", "mact-nn"'), "keep one of them"),
        (
            FURNACE.replace('"mact-nnn"', '"mact-nn"').replace("recuperative", "electric"),
            "for gas-fired furnaces",
        ),
        (FURNACE + '[audit]\nkeep_records = "3 years"', 'give at least "5 years"'),
        (FURNACE.replace("pm =", "methanol ="), "none of the line's rules leaves a limit on methanol"),
        (CAP.replace("40 ton", "40 ton/yr"), 'no total of so2; write one such as "40 ton"'),
        (CAP.replace('"so2"', '"operating_hours"'), 'such as "8000 h"'),
        (CAP.replace("40 ton", "0 ton"), "no total"),
        (CAP.replace('"so2"', '"sulfur"'), "unknown total"),
        (CAP.replace('"so2"', '"binder"'), "none of its lines has a figure for binder"),
        (CAP.replace("12 months", "fortnight"), "no length of time"),
        (CAP.replace("12 months", "8 h"), "whole days"),
        (CAP + 'lines = ["M"]', "unknown line 'M'"),
        (LIMIT.replace("9 lb/h", "40 ton"), r"a total goes under \[caps\]"),
        (LIMIT.replace("rolling", 'block = "3 h", rolling'), "not both"),
        (LIMIT.replace('"3 h"', '"12 months"'), r"a total of months goes under \[caps\]"),
        (LIMIT.replace('"3 h"', '"30 h"'), "whole minutes up to a day"),
        (LIMIT.replace("rolling", 'rule = "mact-ddd", rolling'), "not among the line's rules"),
        (
            FURNACE + 'duties.cullet = { what = "w", every = "day", citation = "P" }',
            "has a duty of this name",
        ),
        (TWO.replace("40 %", "30 %"), "add up to 90 %; make them 100 %"),
        (TWO.replace(', share = "40 %"', ""), "each needs a share"),
        (SHARED.replace("MW.afterburner", "MW.burner"), "did you mean MW.afterburner"),
        (SHARED + 'controls.rto.kind = "wet-esp"', "is of another kind"),
        (SHARED + 'controls.again.same_as = "MW.afterburner"', "under another name"),
    ],
)
def test_a_mistake_says_how_to_mend_it(works, config, message):
    with pytest.raises(InputError, match=message):
        works(config)


@pytest.mark.parametrize(
    ("config", "warning"),
    [
        (LIMIT, None),
        (TWO.replace('"cupola", share', '"cupola", controls = [], share'), None),
        (SHARED, None),
        (LIMIT.replace("9 lb/h", "40 ton/yr"), "move it to [caps]"),
        (LIMIT.replace("9 lb/h", "40 tpy"), "move it to [caps]"),
        (CUPOLA + 'sources.b = { kind = "cupola", controls = [] }', "counted more than once"),
        (CUPOLA + 'controls.b = { kind = "incinerator", efficiency.co = "9 %" }', "taken to be in series"),
        (TWO, "credit for afterburner goes to each of cupola, b"),
        (CUPOLA + 'rules = ["kansas"]', "is for wool fiberglass"),
        (
            CUPOLA
            + OTHER
            + 'controls.rto = { kind = "incinerator", signals.temperature.unit = "degF",'
            + ' signals.temperature.column = "MW.afterburner.temperature" }',
            'give it same_as = "MW.afterburner"',
        ),
    ],
)
def test_what_is_left_open_is_warned_of(works, config, warning):
    warnings = works(config).plant.warnings
    assert [warning in one for one in warnings] == [True] * bool(warning)


def test_an_extra_signal_keeps_a_name_that_woolwatch_also_knows(works):
    extras = "".join(
        f'extra.{name}.unit = "degF"\n' for name in ("melt_rate", "pull_rate", "co_level", "cullet")
    )
    plant = works(CUPOLA + extras)
    plant.feed("2026-03-02", 1, MW__feed_rate=6, MW__melt_rate=2000)
    assert plant.pounds("so2") == pytest.approx(48)
