import json
from datetime import UTC

import pytest

from monitor.console import uploads
from monitor.importing.options import OPTIONS, options_from
from monitor.plant.errors import InputError
from monitor.plant.ledger.entries import LoiResult
from monitor.plant.ledger.facts import Imported
from tests.support.clock import at
from tests.support.console import beside, log_in, submit, upload, words

EITHER_ORDER = b"time,L1.line_speed\n" + b"".join(
    b"04/05/2026 06:%02d,%d\n" % (m, 100 + m) for m in range(10)
)


@pytest.mark.slow
async def test_a_file_is_asked_about_shown_and_only_then_taken_in(console, store):
    token = await log_in(console, "engineer")
    asked = await upload(console, "/imports", "../logger.csv", EITHER_ORDER, csrf=token, what="history")
    assert "day-first gives 2026-05-04T06:00" in await words(asked)
    wrong = await submit(console, asked, "/imports", typed="sideways")
    assert "Unknown choice" in await beside(wrong, "typed")
    shown = await submit(console, wrong, "/imports", picked=json.dumps(["--date-order", "day-first"]))
    assert "10 rows , from 2026-05-04 06:00" in await words(shown)
    assert store.ledger.current(Imported) == []

    assert "Recorded." in await words(await submit(console, shown, "/imports/confirm"))
    (entry,) = store.ledger.current(Imported)
    assert (entry.author, entry.fact.file, entry.fact.at) == (
        "engineer",
        "logger.csv",
        at("2026-05-04 06:00"),
    )
    assert list((store.folder / "uploads").iterdir()) == []


@pytest.mark.slow
async def test_an_implausible_row_of_a_lab_sheet_is_taken_once_it_is_vouched_for(console, store):
    sheet = b"time,line,product,LOI %\n2026-05-12 06:30,L1,R-19,45\n"
    token = await log_in(console, "engineer")
    doubted = await upload(console, "/imports", "lab.csv", sheet, csrf=token, what="sheet")
    assert (doubted.status, "implausible" in await words(doubted)) == (400, True)
    await submit(console, await submit(console, doubted, "/imports", force="on"), "/imports/confirm")
    assert [entry.fact.value for entry in store.ledger.current(LoiResult)] == [0.45]


async def test_nothing_is_kept_of_an_upload_that_is_refused(console, store, monkeypatch):
    big = b"x" * 1_500_000
    assert (await upload(console, "/imports", "a.csv", big)).status == 401
    token = await log_in(console, "engineer")
    assert (await upload(console, "/imports", "a.csv", big, csrf="wrong")).status == 403
    too_large = await upload(console, "/stack-tests/upload", "a.toml", big, csrf=token)
    assert await beside(too_large, "file") == "It is larger than the 1 MB that can be uploaded."
    monkeypatch.setattr(uploads, "_SPARE", 2**62)
    assert "disk is too full" in await beside(
        await upload(console, "/imports", "a.csv", big, csrf=token), "file"
    )
    assert list((store.folder / "uploads").iterdir()) == []


async def test_only_an_upload_can_be_named_as_one(console):
    form = {"csrf": await log_in(console, "engineer"), "upload": ".."}
    assert "choose the file again" in await beside(await console.post("/imports", data=form), "file")


@pytest.mark.parametrize("option", OPTIONS)
def test_each_setting_that_is_offered_exists(option):
    try:
        assert options_from(UTC, [(option, "1")]).answers == ((option, "1"),)
    except InputError as error:
        assert str(error).startswith(f"{option}: ")
