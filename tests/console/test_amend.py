import pytest

from monitor.plant.ledger.amendments import Rescale
from tests.support.console import beside, followed, log_in, submit, words
from tests.support.record import during, timeline

TENFOLD = {
    "signal": "L1.scrubber.pressure_drop", "at": "2026-05-12 06:10", "until": "2026-05-12 06:20",
    "factor": "10", "reason": "Scale typed wrong",
}  # fmt: skip
EXCEEDED = [("scrubber.pressure_drop", "06:10", "06:20")]


@pytest.mark.slow
async def test_an_amendment_and_its_withdrawal_each_show_their_effect_first(console, record, store):
    record.file_test()
    record.run(0, 60, during(10, 20, drop=0.8))
    token = await log_in(console, "engineer")
    tried = await followed(console, await console.post("/amend/rescale", data=TENFOLD | {"csrf": token}))
    assert "Exceedances, min 10 0 ◆ changed" in await words(tried)
    assert timeline(record.exceedances()) == EXCEEDED
    assert (
        'value="Scale typed wrong"'
        in await (await submit(console, tried, "/amend/rescale", change="on")).text()
    )

    assert "Recorded." in await words(await submit(console, tried, "/amend/rescale", confirmed="on"))
    assert record.exceedances() == []
    assert "L1 scrubber pressure drop × 10" in await words(await console.get("/amend"))

    action = f"/entries/{store.ledger.current(Rescale)[0].seq}/withdraw"
    tried = await followed(
        console, await console.post(action, data={"csrf": token, "reason": "It was right"})
    )
    assert ("Exceedances, min 0 10" in await words(tried), record.exceedances()) == (True, [])
    await submit(console, tried, action, confirmed="on")
    assert timeline(record.exceedances()) == EXCEEDED


async def test_bad_input_is_said_beside_its_field(console, record):
    record.run(0, 60)
    form = TENFOLD | {"csrf": await log_in(console, "engineer")}
    for field, text in (("factor", "0"), ("until", "2026-05-12 06:00"), ("reason", " ")):
        page = await console.post("/amend/rescale", data=form | {field: text})
        assert (page.status, bool(await beside(page, field))) == (400, True)
        assert 'value="L1.scrubber.pressure_drop" selected' in await page.text()


async def test_an_operator_cannot_amend_by_way_of_the_entry_forms(console, record, store):
    record.run(0, 60)
    page = await console.post("/record/rescale", data=TENFOLD | {"csrf": await log_in(console, "operator")})
    assert (page.status, store.ledger.current(Rescale)) == (400, [])
