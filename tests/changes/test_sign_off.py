import csv

import pytest

from monitor.changes.kinds.results import draft_loi
from monitor.changes.sign_off import shift_named, sign_off
from monitor.plant.errors import InputError
from monitor.rules.shift_record import SignOff
from tests.support.command import record_loi, woolwatch
from tests.support.plants import write_config, write_day_shift
from tests.support.record import record_in


def test_a_sign_off_is_listed_and_exported_and_says_when_its_shift_was_revised(tmp_path):
    config = write_config(tmp_path)
    woolwatch("replay", write_day_shift(tmp_path / "day.csv"), "-c", config)
    signing = ("sign-off", "--at", "2026-05-12 07:00", "--by", "operator", "-c", config)

    def signed():
        listed = woolwatch("shifts", "--json", "-c", config).json()[0]["sign_offs"]
        return [(one["remark"], one["revision"], one["revised_since"]) for one in listed]

    for _ in range(2):
        woolwatch(*signing, "--remark", "=ESP washed")
    assert signed() == [("=ESP washed", 1, False)]
    record_loi(config, "2026-05-12 06:30", "5.5 %")
    assert "operator (revised since)" in woolwatch("shifts", "-c", config).out
    woolwatch(*signing)
    assert signed() == [("=ESP washed", 1, True), ("", 2, False)]

    woolwatch("export", "--out", tmp_path / "bundle", "--to", "2026-05-12", "-c", config)
    rows = csv.DictReader((tmp_path / "bundle" / "sign-offs.csv").read_text().splitlines())
    assert [(row["by"], row["remark"], row["revised_since"]) for row in rows] == [
        ("operator", "'=ESP washed", "yes"),
        ("operator", "", "no"),
    ]


def test_only_a_logged_shift_can_be_signed_and_only_as_it_stands(record, store):
    with pytest.raises(InputError, match="no shift of L1 has ended"):
        shift_named(record, "", "")
    record.run(0, 500)
    with pytest.raises(InputError, match="at: L1 has no shift record at 2026-05-12T14:10"):
        shift_named(record, "", "2026-05-12 14:10")
    seen = shift_named(record, "", "")
    record.enter(draft_loi, at="2026-05-12 06:10", value="5.5 %")
    with pytest.raises(InputError, match="revised meanwhile"):
        sign_off(record_in(store), seen, "operator")
    assert store.ledger.current(SignOff) == []
