import hashlib
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.config.loader import load_plant
from monitor.importing.history import spool
from monitor.plant.measurements.scans import Layout, Scan
from monitor.store.store import Store
from tests.support.command import woolwatch
from tests.support.exports import CHICAGO, LONG_SHAPES, NUMBERS, TIMES, Form, write_export
from tests.support.plants import CONFIG, day_shift, write_config, write_day_shift

SIX = datetime(2026, 5, 12, 6, tzinfo=CHICAGO).timestamp()
DAY_GLASS = 3.5 * 6.84 + 3.5 * 4.2336


class Site:
    """A plant's folder, and the commands that these tests run in it."""

    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.folder, self.config = folder, write_config(folder)

    def run(self, *arguments, code=0):
        return woolwatch(*arguments, "-c", self.config, code=code)

    def file(self, text, name="export.csv"):
        (self.folder / name).write_text(text)
        return self.folder / name

    def replay(self, text, *arguments):
        return self.run("replay", self.file(text), "--json", *arguments).json()[0]

    def shifts(self):
        return self.run("shifts", "--json").json()

    def minutes(self, signal="L1.line_speed", key="mean"):
        return [row[key] for row in self.run("history", signal, "--json").json()]

    def heads(self):
        with Store(self.folder / "data") as store:
            return store.ledger.head(), store.scans.head(), store.minutes.head()


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


def speeds(*rows, header="time,L1.line_speed"):
    return "\n".join([header, *(f"2026-05-12 06:{minute:02},{cells}" for minute, cells in rows)]) + "\n"


def day_rows(minutes=range(481), start=SIX, step=1):
    return {start + 60 * m * step: {f"L1.{k}": v for k, v in day_shift(m * step).items()} for m in minutes}


def figures(shifts):
    return [(s["start"], s["end"], s["coverage"], s["glass_pulled"], s["voc"], s["segments"]) for s in shifts]


def test_a_clean_file_gives_its_shift_and_is_marked(site):
    path = write_day_shift(site.folder / "day.csv")
    assert "Rows: 481" in site.run("replay", path, "--by", "engineer").out
    (shift,) = site.shifts()
    assert (shift["revision"], shift["glass_pulled"]["value"]) == (1, pytest.approx(DAY_GLASS))
    (found,) = site.run("replay", "--list", "--json").json()
    assert (found["file"], found["state"], found["by"]) == ("day.csv", "complete", "engineer")
    assert found["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()


def test_the_same_file_twice_changes_nothing(site):
    path = write_day_shift(site.folder / "day.csv")
    site.run("replay", path, path)
    before = site.heads()
    assert "already taken in" in site.run("replay", path).out
    assert site.heads() == before
    assert len(site.run("replay", "--list", "--json").json()) == 1


def test_a_column_that_the_config_maps_later_can_be_taken_in(site):
    text = speeds((0, "100,7"), (1, "100,9"), header="time,L1.line_speed,PT-101")
    assert site.replay(text)["unmatched"] == [{"column": "PT-101", "near": None}]
    site.config.write_text(CONFIG.replace("range = [0, 40]", 'column = "pt 101"'))
    site.replay(text)
    assert site.minutes("L1.scrubber.pressure_drop") == [7, 9]
    assert site.run("replay", "--list", "--json").json()[1]["signals"] == ["L1.scrubber.pressure_drop"]


def test_a_value_holds_for_at_most_twice_the_usual_spacing(site):
    site.replay(speeds((0, 10), (1, 11), (2, 12), (6, 16), (7, "")))
    assert site.minutes() == [10, 11, 12, 12, None, None, 16, None]


def test_each_tag_of_a_long_file_has_its_own_spacing(site):
    rows = [(m, f"L1.line_speed,{10 + m}") for m in (0, 1, 2, 6)] + [
        (m, f"L1.binder_rate,{m}") for m in (0, 5)
    ]
    report = site.replay(speeds(*rows, header="time,tag,value"))
    assert [signal["hold_seconds"] for signal in report["signals"].values()] == [120, 600]
    assert site.minutes() == [10, 11, 12, 12, None, None, 16]


def test_an_export_of_changes_gives_the_shift_with_hold(site):
    lines, last = ["time,tag,value"], {}
    for at, values in day_rows().items():
        changed = {tag: v for tag, v in values.items() if last.get(tag, "") != v or at == SIX + 480 * 60}
        lines += [f"{at:.0f},{tag},{'No Data' if v is None else v}" for tag, v in changed.items()]
        last = values
    site.replay("\n".join(lines), "--hold", "30d")
    assert [shift["glass_pulled"]["value"] for shift in site.shifts()] == [pytest.approx(DAY_GLASS)]


def test_a_held_value_lasts_through_days_without_a_row(site):
    site.replay("time,L1.line_speed\n2026-05-12 00:00,10\n2026-05-16 00:00,20\n", "--hold", "72h")
    days = site.run("history", "L1.line_speed", "--every", "1d", "--json").json()
    assert [day["mean"] for day in days] == [10, 10, 10, None, 20]


def test_a_hold_ends_where_wincc_stopped(site):
    rows = [(0, "L1.line_speed,10,1"), (2, "$RT_OFF$,0,2"), (4, "L1.line_speed,20,1")]
    text = speeds(*rows, header="TimeString,VarName,VarValue,Validity") + ",$RT_COUNT$,4,\n"
    assert site.replay(text, "--hold", "1h")["unmatched"] == []
    assert site.minutes() == [10, 10, None, None, 20]


def test_sparse_cells_mean_no_change(site):
    text = speeds((0, "10,1"), (1, ",2"), (2, "30,"), header="time,L1.line_speed,L1.binder_rate")
    site.replay(text, "--sparse", "--hold", "1h")
    assert (site.minutes(), site.minutes("L1.binder_rate")) == ([10, 10, 30], [1, 2, 2])


@pytest.mark.parametrize(
    "text",
    [
        speeds((0, 30.48), header="time,L1.line_speed\n,m/min"),
        speeds((0, 30.48), header="time,L1 Line Speed (m/min)"),
        speeds((0, "L1.line_speed,30.48,m/min"), header="time,tag,value,unit"),
    ],
)
def test_values_are_converted_by_the_files_unit(site, text):
    site.replay(text)
    assert site.minutes() == [pytest.approx(100)]


@pytest.mark.parametrize("unit", ["kg", "blips"])
def test_a_unit_that_does_not_fit_is_refused(site, unit):
    text = speeds((0, 100), header=f"time,L1.line_speed [{unit}]")
    assert "--column-unit" in site.run("replay", site.file(text), code=2).err
    site.replay(text, "--ignore-units")
    assert site.minutes() == [100]


def test_the_report_counts_bad_values_and_suggests_names(site):
    header = "time,L1.line_speed,L1.scrubber.pressure_drop,L1.mat_wieght"
    report = site.replay(speeds((0, "100,41,1"), (1, "I/O Timeout,8,1"), (2, "100,,1"), header=header))
    assert (report["rows"], report["bad"], report["end"]) == (3, 2, "2026-05-12T06:03:00-05:00")
    assert report["signals"]["L1.scrubber.pressure_drop"]["bad"] == {"outside 0 to 40": 1}
    assert report["unmatched"] == [{"column": "L1.mat_wieght", "near": "L1.mat_weight"}]


def test_products_by_name_or_code_and_flags_in_words(site):
    site.config.write_text(CONFIG.replace("product = {}", "product = {}\nrunning = {}"))
    rows = [(0, "r-19,ON"), (1, "19.0,true"), (2, "Bad Input,1"), (3, "Duct board,Yes"), (4, "40,off")]
    site.replay(speeds(*rows, header="time,L1.product,L1.running"))
    with Store(site.folder / "data") as store:
        (minutes,) = store.minutes.read("L1", store.minutes.extent("L1"))
    assert minutes.product.tolist() == ["r-19", "19", "", "Duct board", "40"]
    assert site.minutes("L1.running") == [1, 1, 1, 1, 0]


@pytest.mark.parametrize("cuts", [(range(241), range(241, 481)), (range(200, 481), range(240))])
def test_files_that_meet_or_overlap_give_one_record(site, cuts):
    paths = [write_export(site.folder / f"{cut[0]}.csv", day_rows(cut), Form()) for cut in cuts]
    site.run("replay", *paths)
    (shift,) = site.shifts()
    assert (shift["revision"], shift["glass_pulled"]["value"]) == (1, pytest.approx(DAY_GLASS))


def test_a_dense_day_is_taken_in_pieces(site, monkeypatch):
    monkeypatch.setattr(spool, "_WINDOW_CELLS", 10)
    site.run("replay", write_export(site.folder / "day.csv", day_rows(start=SIX - 20), Form()))
    assert set(site.minutes(key="coverage")[1:-1]) == {1}


def test_it_fills_gaps_and_never_replaces_live_data(site):
    layout = Layout.of([load_plant(site.config).signals["L1.line_speed"]])
    with Store(site.folder / "data") as store:
        store.scans.append(
            [Scan(device="plc", time=SIX + 60, hold=60, layout=layout, values=np.array([77.0]))]
        )
    site.replay(speeds((0, 10), (1, 11), (2, 12)))
    assert site.minutes() == [10, 77, 12]


def test_a_refused_file_or_a_dry_run_changes_nothing(site):
    good, before = write_day_shift(site.folder / "day.csv"), site.heads()
    bad = site.file(good.read_text().replace("2026-05-12 13:58:00", "2026-05-12 13:5x:00"))
    assert "export.csv, row 480" in site.run("replay", good, bad, code=2).err
    assert "local to America/Chicago" in site.run("replay", good, "--dry-run").out
    assert site.heads() == before


def test_an_interrupted_import_can_be_run_again(site, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    path = write_day_shift(site.folder / "day.csv")
    with monkeypatch.context() as patch:
        patch.setattr("monitor.record.pipeline.revision.reconcile_shifts", interrupt)
        site.run("replay", path, code=130)
    assert [found["state"] for found in site.run("replay", "--list", "--json").json()] == ["interrupted"]
    site.run("replay", path)
    (shift,) = site.shifts()
    assert (shift["revision"], shift["glass_pulled"]["value"]) == (1, pytest.approx(DAY_GLASS))


@pytest.mark.parametrize("command", [("replay", "--withdraw"), ("record", "withdraw")])
def test_a_withdrawn_import_leaves_the_record_and_can_be_taken_again(site, command):
    site.run(
        "replay", write_export(site.folder / "day.csv", day_rows([*range(180), *range(240, 481)]), Form())
    )
    before = figures(site.shifts())
    patch = write_export(site.folder / "patch.csv", day_rows(range(180, 240)), Form())
    number = site.run("replay", patch, "--json").json()[0]["import"]
    assert site.shifts()[0]["glass_pulled"]["value"] == pytest.approx(DAY_GLASS)
    site.run(*command, number, "--by", "engineer", "--reason", "wrong line")
    assert (site.shifts()[0]["revision"], figures(site.shifts())) == (3, before)
    site.run("replay", patch)
    assert site.shifts()[0]["glass_pulled"]["value"] == pytest.approx(DAY_GLASS)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "give either"),
        (("missing.csv",), "No such file"),
        ((".",), "is a folder"),
        (("x.csv", "--hold", "0 s"), "--hold"),
        (("x.csv", "--timezone", "Chicago"), "--timezone"),
        (("x.csv", "--encoding", "hex"), "--encoding"),
        (("--withdraw", "9"), "--reason"),
        (("--withdraw", "9", "--by", "lab", "--reason", "slip"), "no import 9"),
    ],
)
def test_bad_arguments(site, arguments, message):
    assert message in site.run("replay", *arguments, code=2).err


def test_a_file_that_names_no_signal_says_how_to_map_it(site):
    error = site.run("replay", site.file(speeds((0, 1), header="time,Line speed")), code=2).err
    assert "did you mean L1.line_speed?" in error
    assert "column = " in error


# The night on which the clocks go back, a row every ten minutes.
NIGHT = day_rows(range(55), datetime(2026, 10, 31, 22, tzinfo=CHICAGO).timestamp(), step=10)


@pytest.fixture(scope="module")
def clean_night(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("clean"))
    site.run("replay", write_export(site.folder / "night.csv", NIGHT, Form(time="offset")))
    (shift,) = site.shifts()
    assert shift["glass_pulled"]["value"] == pytest.approx(DAY_GLASS + 4.2336)
    return figures([shift])


@settings(max_examples=60)
@given(
    form=st.builds(
        Form,
        shape=st.just("wide") | st.sampled_from(list(LONG_SHAPES)),
        time=st.sampled_from(list(TIMES)),
        number=st.sampled_from(list(NUMBERS)),
        delimiter=st.sampled_from(",;\t"),
        encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        container=st.sampled_from(["text", "gzip", "xlsx"]),
        nothing=st.sampled_from(["", "#N/A", "I/O Timeout", "[-11059] No Good Data"]),
        shout=st.booleans(),
        titled=st.booleans(),
        newest_first=st.booleans(),
    )
)
@pytest.mark.slow
def test_one_history_in_any_form_gives_the_same_shifts(tmp_path_factory, clean_night, form):
    site = Site(tmp_path_factory.mktemp("form"))
    site.run("replay", write_export(site.folder / "night", NIGHT, form))
    assert figures(site.shifts()) == clean_night
