import pytest

from monitor.daemon.chores import check
from tests.support.amending import amend, take_back
from tests.support.command import woolwatch
from tests.support.plants import write_config, write_day_shift, write_history


@pytest.mark.parametrize("wrong_day", ["2026-04-12 06:00", "2026-06-12 06:00"])
def test_a_withdrawn_file_with_the_wrong_date_leaves_no_downtime_behind(tmp_path, wrong_day):
    config = ("-c", write_config(tmp_path))

    def figures():
        shifts = [s for s in woolwatch("shifts", "--json", *config).json() if s["coverage"] > 0.5]
        totals = woolwatch("emissions", "--json", *config).json()
        return [s["glass_pulled"] for s in shifts], woolwatch("downtime", "--json", *config).json(), totals

    woolwatch("replay", write_day_shift(tmp_path / "day.csv"), *config)
    before = figures()
    wrong = write_history(tmp_path / "wrong.csv", wrong_day, 480)
    (taken,) = woolwatch("replay", wrong, "--json", *config).json()
    mistaken = figures()
    assert mistaken[1][0]["minutes"] > 29 * 1440

    woolwatch("replay", "--withdraw", taken["import"], "--by", "engineer", "--reason", "wrong month", *config)
    assert figures() == before
    assert {shift["start"][:10] for shift in woolwatch("shifts", "--json", *config).json()} == {"2026-05-12"}
    woolwatch("replay", wrong, *config)
    assert (figures()[0], figures()[2]) == (mistaken[0], mistaken[2])


def test_the_ends_of_a_record_are_found_again_when_their_note_is_damaged(record):
    record.run(0, 60)
    store, before = record.store, record.store.minutes.extent("L1")
    take_back(record, amend(record, "stopped", "09:00", "10:00"))
    store.database.run("UPDATE state SET body = body || ' ' WHERE key = 'minutes/bounds/L1'")
    check(store, record.plant)
    assert (store.minutes.extent("L1"), record.downtime()) == (before, [])
