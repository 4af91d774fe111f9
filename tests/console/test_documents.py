from monitor.compliance.filings import filed_reports
from monitor.console.pages import documents
from monitor.documents.reports.catalog import REPORTS
from tests.support.command import woolwatch
from tests.support.console import beside, followed, log_in, words
from tests.support.record import record_in


def test_every_report_is_offered_as_it_is_written():
    offered = {name: (one.title, one.period) for name, one in documents.REPORTS.items()}
    assert offered == {name: (kind.title, kind.period) for name, kind in REPORTS.items()}


async def test_a_draft_is_recorded_nowhere_and_a_wrong_period_stays_in_its_field(console, record, store):
    record.run(0, 60)
    form = {"csrf": await log_in(console, "operator"), "report": "deviations"}
    wrong = await console.post("/drafts", data=form | {"period": "May"})
    assert ("is not a period" in await beside(wrong, "period"), 'value="May"' in await wrong.text()) == (
        True,
        True,
    )
    page = await followed(
        console, await console.post("/drafts", data=form | {"period": "2026-05-01 to 2026-05-31"})
    )
    assert "Download woolwatch-deviations-2026-05-01-to-2026-05-31-draft.pdf" in await words(page)
    assert filed_reports(record_in(store)) == []


async def test_a_report_filed_by_command_is_handed_out_as_it_was_written(console, record, store, tmp_path):
    record.run(0, 60, start="2025-05-12 06:00")
    woolwatch("report", "--half", "2025H1", "--out", tmp_path / "signed.pdf", "-c", tmp_path / "plant.toml")
    address = f"/filed/{filed_reports(record_in(store))[0].entry.seq}"
    assert f"{address}/signed.xlsx" in await (await console.get("/documents")).text()
    assert await (await console.get(f"{address}/signed.pdf")).read() == (tmp_path / "signed.pdf").read_bytes()
    assert (await console.get(f"{address}/..%2F..%2Fwoolwatch.db")).status == 400
