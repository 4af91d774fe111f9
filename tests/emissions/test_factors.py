import pytest

from monitor.emissions.factors import all_factors, find_factors
from monitor.plant.errors import InputError


def half_digit(cell):
    return 0.5 * 10.0 ** -len(cell.printed.partition(".")[2])


def test_the_unit_systems_agree_within_rounding_but_for_the_known_cells():
    apart = set()
    for factor in all_factors():
        english, metric = factor.english, factor.metric
        if english.value is None:
            assert english.printed == metric.printed
        elif abs(english.value - 2 * metric.value) > half_digit(english) + 2 * half_digit(metric) + 1e-9:
            apart.add((factor.product_class, factor.pollutant))
    # After the first two, each is off by 0.02 lb/ton: a hair more than rounding explains.
    assert apart == {
        ("R-19", "filterable_pm"),
        ("R-19", "phenolics"),
        ("R-19", "condensable_organic"),
        ("ductboard", "condensable_organic"),
        ("ductboard", "filterable_pm"),
        ("heavy-density", "phenolics"),
        ("heavy-density", "phenol"),
    }


def test_every_cell_of_the_tables_is_there_once():
    rows_by_columns = {"11.13-2": 19 * 4, "11.13-4": 11 * 3, "11.13-6": 15 * 5}
    rows_by_columns |= {"11.18-2": 8, "11.18-4": 5 * 4, "11.18-6": 4 * 4}
    tables = [factor.english.table for factor in all_factors()]
    assert {table: tables.count(table) for table in tables} == rows_by_columns
    assert len({(f.kind, f.product_class, f.pollutant) for f in all_factors()}) == len(tables)


@pytest.mark.parametrize(
    ("scc", "pollutant", "english", "metric"),
    [
        ("3-05-012-01", "filterable_pm", 30, 15),
        ("30501202", "filterable_pm", 22, 11),
        ("3-05-012-24", "filterable_pm", 0, 0),
        ("3-05-012-13", "SOx", None, None),
        ("3-05-012-15", "sox", None, None),
        ("3-05-017-04", "n2o", 0.16, 0.079),
    ],
)
def test_ranges_marks_and_misprinted_codes(scc, pollutant, english, metric):
    [factor] = find_factors(scc=scc, pollutant=pollutant)
    assert (factor.english.value, factor.metric.value) == (english, metric)
    assert factor.note


def test_filters():
    assert {f.kind for f in find_factors(["Mineral", "blow"])} == {
        "blow-chamber",
        "blow-chamber-with-mesh-filter",
    }
    with pytest.raises(InputError, match="did you mean phenol"):
        find_factors(pollutant="fenol")


def test_pm_finds_its_filterable_and_its_condensed_parts():
    found = {factor.pollutant for factor in find_factors(["R-19"], pollutant="PM")}
    assert found == {"filterable_pm", "pm10", "condensable_inorganic", "condensable_organic"}


def test_only_a_range_is_noted_as_one():
    assert [f.english.printed for f in all_factors() if "upper end" in f.note] == ["25-30"]
