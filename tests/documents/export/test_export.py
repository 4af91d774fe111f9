"""The bundle is read here with the standard library and the system's tools, as an inspector would."""

import csv
import re
import shutil
import subprocess
from datetime import datetime

import pytest
from python_calamine import CalamineWorkbook

from tests.support.command import record_loi, woolwatch
from tests.support.needs import program
from tests.support.pdf import pdf_text
from tests.support.plants import write_config, write_day_shift
from tests.support.spreadsheets import recalculated

AWKWARD = '=1+1 #read("x") *bold* <b>, "so"'


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    """Six simulated days, across the autumn clock change and a month's end."""
    folder = tmp_path_factory.mktemp("plant")
    woolwatch("simulate", folder, "--days", 6, "--until", "2026-11-03 06:00")
    config = ("-c", folder / "plant.toml")
    entry = woolwatch("exceedances", "--json", *config).json()[-1]["entry"]
    woolwatch(
        "record", "cause", "--entry", entry, "--cause", "process", "--text", AWKWARD, "--by", "=me", *config
    )
    woolwatch("export", "--out", folder / "bundle", "--to", "2026-11-03 06:00", "--scans", *config)
    return folder / "bundle"


def rows(*paths):
    return [row for path in paths for row in csv.DictReader(path.read_text().splitlines())]


def mass(minutes, column):
    return sum(float(row[column] or 0) * float(row["seconds"]) / 3600 for row in minutes)


@pytest.mark.slow
def test_shift_and_monthly_totals_follow_from_the_minute_files(bundle):
    minutes = rows(*bundle.glob("minutes/L2-*.csv"))
    assert sum(float(row["seconds"]) for row in minutes) == 6 * 86400
    times = [datetime.fromisoformat(row["start"]) for row in minutes]
    shifts = [row for row in rows(bundle / "shifts.csv") if row["line"] == "L2"][1:]
    assert len(shifts) == 17
    for shift in shifts:
        start, end = (datetime.fromisoformat(shift[side]) for side in ("start", "end"))
        own = [row for row, time in zip(minutes, times, strict=True) if start <= time < end]
        assert mass(own, "pull_rate [ton/h]") == pytest.approx(float(shift["glass_pulled [ton]"]))
        assert mass(own, "pm_rate [lb/h]") == pytest.approx(float(shift["pm_estimate [lb]"]))
    voc = {
        name: [
            float(r["estimate [lb]"])
            for r in rows(bundle / f"{name}-totals.csv")
            if (r["line"], r["pollutant"]) == ("L2", "voc")
        ]
        for name in ("monthly", "12-month")
    }
    months = [
        mass([r for r in minutes if r["start"].startswith(m)], "voc_rate [lb/h]")
        for m in ("2026-10", "2026-11")
    ]
    assert voc == {"monthly": pytest.approx(months), "12-month": pytest.approx([months[0], sum(months)])}


@pytest.mark.system
def test_the_systems_own_tools_accept_the_sums_and_the_signature(bundle):
    subprocess.run([program("sha256sum", "coreutils"), "--quiet", "-c", "SHA256SUMS"], cwd=bundle, check=True)
    command = re.search(r"openssl (pkeyutl .*)", (bundle / "README.txt").read_text())[1].split()
    checked = subprocess.run(
        [program("openssl", "openssl"), *command], cwd=bundle, capture_output=True, text=True
    )
    assert "Verified Successfully" in checked.stdout


@pytest.mark.system
def test_libreoffice_recalculates_the_stack_tests_to_the_same_values(bundle, tmp_path):
    ours, theirs = recalculated(bundle / "records.xlsx", tmp_path, "Test result")
    assert len(ours) == 3
    assert theirs == [pytest.approx(levels) for levels in ours]


@pytest.mark.slow
def test_peoples_text_stays_text(bundle):
    (row,) = (row for row in rows(bundle / "exceedances.csv") if row["cause"] == "process")
    assert (row["explanation"], row["cause_by"]) == (f"'{AWKWARD}", "'=me")
    sheet = CalamineWorkbook.from_path(bundle / "records.xlsx").get_sheet_by_name("Exceedances").to_python()
    assert any(AWKWARD in row and isinstance(row[2], datetime) for row in sheet)
    text = pdf_text(bundle / "summary.pdf")
    assert all(word in text for word in ('#read("x")', "*bold*", "SIMULATED"))


@pytest.mark.slow
def test_verify_names_a_changed_file_a_wrong_total_and_another_key(bundle, tmp_path):
    key = woolwatch("verify", bundle, "--json").json()["fingerprint"]
    woolwatch("verify", bundle, "--fingerprint", key.upper())
    assert "not the one given" in woolwatch("verify", bundle, "--fingerprint", "00", code=1).out
    minutes = shutil.copytree(bundle, tmp_path / "copy") / "minutes" / "L1-2026-11.csv"
    minutes.write_text(minutes.read_text().replace(",60,running", ",30,running", 1))
    found = woolwatch("verify", tmp_path / "copy", code=1).out
    assert "minutes/L1-2026-11.csv was changed" in found
    assert "L1, shift of 2026-10-31T22:00:00-05:00: glass_pulled is" in found
    (tmp_path / "copy" / "SHA256SUMS").write_text("")
    assert "signature does not match" in woolwatch("verify", tmp_path / "copy", code=1).out


@pytest.fixture
def day(tmp_path):
    config = write_config(tmp_path)
    woolwatch("replay", write_day_shift(tmp_path / "day.csv"), "-c", config)
    return config


def test_missing_shifts_assumed_values_and_revisions_are_shown(day, tmp_path):
    record_loi(day, "2026-05-12 10:30", "15 %")
    woolwatch(
        "export", "--out", tmp_path / "out.zip", "--from", "2026-05-12", "--to", "2026-05-12", "-c", day
    )
    woolwatch("verify", tmp_path / "out.zip")
    shutil.unpack_archive(tmp_path / "out.zip", out := tmp_path / "out")
    missing = [row["start"][:16] for row in rows(out / "missing.csv") if row["what"] == "shift"]
    assert missing == ["2026-05-12T14:00"]
    assert [row["loi_origin"] for row in rows(out / "segments-L1.csv")] == ["assumed", "lab"]
    revisions = [
        (row["revision"], row["by"]) for row in rows(out / "revisions.csv") if row["kind"] == "shift"
    ]
    assert revisions == [("1", "woolwatch"), ("2", "lab")]
    assert [row["pull_rate valid"] for row in rows(out / "hours" / "L1-2026.csv")][:3] == ["1", "0", "1"]


def test_a_failed_export_leaves_nothing_and_none_overwrites(day, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    before = set(tmp_path.iterdir())
    monkeypatch.setattr("monitor.documents.export.bundle.write_summary", full)
    assert "No space left" in woolwatch("export", "--out", tmp_path / "out", "-c", day, code=2).err
    assert "not empty" in woolwatch("export", "--out", tmp_path, "-c", day, code=2).err
    assert set(tmp_path.iterdir()) == before
