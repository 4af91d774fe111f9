import pytest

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
    assert [voc[name] for name in figures] == pytest.approx([10, 64.8, 8.52, 60, 1])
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
    throughputs = {row[4]: row[6] for row in sheets["Emissions"]}
    assert (throughputs["COS"], throughputs["HF"]) == (pytest.approx(120), "")
