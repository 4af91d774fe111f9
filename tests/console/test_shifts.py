from monitor.changes.kinds.results import draft_loi
from tests.support.clock import at
from tests.support.console import log_in, words
from tests.support.record import DAY_START, during

SHIFT = f"/shifts/L1/{at(DAY_START):.0f}"
LOG = "/shifts?from=2026-05-12&to=2026-05-12"


async def test_each_parameter_stands_beside_its_tested_value_and_band(console, record):
    record.file_test()
    record.run(0, 480, during(0, 48, drop=4))
    page = await words(await console.get(SHIFT))
    # The test's readings of 7.5 to 8.5 have a mean of 8, and give 70 % of the one to 130 % of the other.
    assert "Scrubber pressure drop inH₂O 7.60 4.00 ▼ low 8.00 8.00 5.25 to 11.05 inH₂O" in page
    assert "Scrubber pressure drop 4.00 inH₂O ▼ low 8.00 inH₂O" in page
    assert "Scrubber liquid flow gpm 500 500 500 500 350 to 650 gpm" in page
    assert "▲ outside PM level Scrubber pressure drop Not yet" in await words(await console.get(LOG))


async def test_a_sign_off_says_when_the_shift_was_revised_afterwards(console, record):
    record.run(0, 480)
    form = {"csrf": await log_in(console, "operator"), "seen": "1", "remark": "Quiet shift"}
    signed = await words(await console.post(SHIFT, data=form))
    assert "Signed off by operator at 2026-06-01 12:00, as revision 1. Quiet shift" in signed
    assert "revised since" not in signed

    record.enter(draft_loi, at="2026-05-12 06:10", value="5.5 %")
    assert "operator ◆ revised since" in await words(await console.get(LOG))
    stale = await console.post(SHIFT, data=form | {"remark": "Typed on the old page"})
    assert (stale.status, "revised meanwhile" in await words(stale)) == (400, True)
    assert 'value="Typed on the old page"' in await stale.text()
