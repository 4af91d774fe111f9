import pytest

from monitor.compliance.scope import Scope
from monitor.documents.reports.inventory import compose
from monitor.plant.times import Period
from tests.emissions.test_gas_paths import PLANT, feed, sample, sampled
from tests.support.clock import at
from tests.support.command import woolwatch
from tests.support.documents import mineral_wool_plant, written
from tests.support.plants import CONFIG, STEADY, write_history

IDLE = '[lines.L2]\nsignals.glass_flow = { unit = "ton/h" }\n'


def test_each_unit_has_its_code_throughput_factor_efficiency_and_tons(tmp_path):
    (config := tmp_path / "plant.toml").write_text(CONFIG + IDLE)

    def row(minute):
        return STEADY | ({"mat_weight": None} if minute < 60 else {})

    woolwatch("replay", write_history(tmp_path / "day.csv", "2025-05-12 06:00", 599, row), "-c", config)
    text, sheets = written(config, "inventory", "--year", "2025")
    headers, *rows = sheets["Emissions"]
    found = {row[4]: dict(zip(headers, row, strict=True)) for row in rows}
    # Nine measured hours at 7.2 ton/h of R-19. The devices pass (1 − 50 %) × (1 − 20 %) of its 8.52 lb/ton.
    voc = found["VOC"]
    assert (voc["SCC"], voc["method"], voc["throughput of"]) == (
        "3-05-012-04",
        "AP-42 factor",
        "finished product",
    )
    figures = (
        "operating [h]",
        "throughput [ton]",
        "factor [lb/ton]",
        "control efficiency [%]",
        "without data [h]",
    )
    assert [voc[name] for name in figures] == pytest.approx([10, 72, 8.52, 60, 1])
    assert [voc["recorded [ton]"], voc["emissions [ton]"]] == pytest.approx(
        [9 * 24.5376 / 2000, 10 * 24.5376 / 2000]
    )
    assert found["Phenolics"]["control"] == "uncontrolled"
    assert "L2: rotary spin" in text
    assert "AMENDMENT" not in written(config, "inventory", "--year", "2025")[0]


@pytest.mark.parametrize(("year", "complaint"), [("last", "write it as 2026"), ("2999", "has not begun")])
def test_a_year_is_named_rightly_or_refused(tmp_path, year, complaint):
    (config := tmp_path / "plant.toml").write_text(CONFIG)
    assert (
        complaint in woolwatch("inventory", "--year", year, "--out", tmp_path / "x", "-c", config, code=2).err
    )


def test_mineral_wool_has_melt_and_no_glass_and_an_unknown_throughput_is_not_zero(tmp_path):
    _, sheets = written(mineral_wool_plant(tmp_path), "inventory", "--year", "2026", "--draft")
    assert [row[3:] for row in sheets["Operation"]] == [["melt [ton]", "feed [ton]"], [120, 120]]
    # The afterburner has no efficiency for COS, so that of its three cold hours is unknown.
    found = [(row[4], row[6], row[15]) for row in sheets["Emissions"] if row[4] in ("COS", "HF")]
    assert found == [("COS", pytest.approx(105), "normal"), ("COS", "", "upset"), ("HF", "", "normal")]


def test_each_row_multiplies_out_with_upsets_seasons_and_stacks_apart(works):
    data = 'stacks.EP1 = { height = "90 ft", flow = "80000 acfm" }\nextra.gas'
    plant = sampled(works, PLANT.replace("extra.gas", data))
    feed(plant, "2026-02-28 23:00", 4, oxidizer__off=[0, 0, 1, 0], glass_flow=[5, 5, 5, None])
    contents = compose(Scope(plant, Period(at("2026-01-01"), at("2026-07-01")), ["L1"]))
    sheets = {
        one.name: [dict(zip(one.headers, row, strict=True)) for row in one.rows()] for one in contents.sheets
    }
    assert {row["unit"] for row in sheets["emissions"]} == {"forming", "curing", "burner"}
    for row in sheets["emissions"]:
        assert row["emissions [ton]"]
        pounds = (row["other_factor"] or row["factor [lb/ton]"]) * (
            row["other_throughput"] or row["throughput [ton]"]
        )
        passing = 1 - (row["control_efficiency [%]"] or 0) / 100
        assert pounds * passing / 2000 == pytest.approx(row["emissions [ton]"])
    (methanol,) = (row for row in sheets["totals"] if row["pollutant"] == "Methanol")
    assert 2000 * methanol["in_upsets [ton]"] == pytest.approx(0.1 * 5 / 0.05)
    assert list(sheets["seasons"][0].values()) == [
        "L1",
        "glass pulled",
        pytest.approx(25),
        pytest.approx(75),
        0,
        0,
    ]
    assert (sheets["stacks"][0]["height"], sheets["stacks"][0]["flow"]) == ("90 ft", "80000 acfm")


def test_parts_that_are_more_than_their_whole_draw_a_warning(works):
    plant = sampled(works)
    for name in ("EP1", "EP2"):
        sample(plant, "2025-12-05", name, voc=0.1)
    feed(plant)
    contents = compose(Scope(plant, Period(at("2026-01-01"), at("2026-07-01")), ["L1"]))
    assert "of formaldehyde, phenol and methanol that it takes in" in str(contents.to_do)
