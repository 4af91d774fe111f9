"""The engineer's jobs, done in Chromium on a tablet's screen."""

import re

import pytest
from playwright.async_api import async_playwright, expect

from monitor.alarms.baseline import Baseline
from monitor.plant.ledger.facts import Imported
from monitor.rules.shift_record import SignOff
from monitor.rules.stack_test import FiledTest
from tests.support.clock import at
from tests.support.console import PASSWORD
from tests.support.needs import program
from tests.support.record import during

pytestmark = pytest.mark.system

expect.set_options(timeout=60_000)
TREND = "/trend?signal=L1.scrubber.pressure_drop,L1.pull_rate&from=2026-05-12 06:00&to=2026-05-12 07:40"
"""A hundred minutes, so each hundredth of a chart is one."""


@pytest.fixture
async def page(console, record):
    """Logged in, over a shift whose pressure drop was low from 06:30 to 06:50."""
    record.file_test()
    record.run(0, 480, during(30, 50, drop=4))
    base, faults = str(console.make_url("")), []
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=program("chromium", "chromium"))
        size = {"width": 800, "height": 1100}
        page = await browser.new_page(base_url=base, viewport=size, has_touch=True, timezone_id="Asia/Tokyo")
        page.set_default_timeout(60_000)
        page.on("pageerror", faults.append)
        page.on("console", lambda said: "Content Security" in said.text and faults.append(said.text))
        page.on("request", lambda request: request.url.startswith(base) or faults.append(request.url))
        await page.goto("/login?next=/record")
        await page.get_by_label("Name").fill("engineer")
        await page.get_by_label("Password").fill(PASSWORD)
        await page.keyboard.press("Enter")
        await expect(page.get_by_role("button", name="Log out")).to_be_visible()
        yield page
        assert await page.evaluate("document.documentElement.scrollWidth") <= size["width"]
    assert faults == []


async def press(page, name):
    await page.get_by_role("button", name=name).or_(page.get_by_role("link", name=name)).first.click()


async def at_minute(page, minute):
    box = await page.locator(".u-over").first.bounding_box()
    return {"x": box["x"] + box["width"] * (minute + 0.2) / 100, "y": box["y"] + 80}


async def zoomed(page, start, end):
    await expect(page.get_by_role("heading", level=1)).to_contain_text(f"12 {start} to 2026-05-12 {end}")


async def test_a_period_is_read_dragged_over_given_a_cause_and_amended(page, record):
    await page.goto(TREND)
    await page.mouse.move(**await at_minute(page, 40))
    legends = page.locator(".u-legend")
    await expect(legends.first).to_contain_text(re.compile("2026-05-12 06:40.*4.00 inH₂O"))
    await expect(legends.last).to_contain_text("6.84 ton/h")

    await page.mouse.move(**await at_minute(page, 25))
    await page.mouse.down()
    await page.mouse.move(**await at_minute(page, 55), steps=3)
    await page.mouse.up()
    await zoomed(page, "06:25", "06:56")
    chosen = page.url
    await press(page, "Give it a cause")
    await page.get_by_label("Cause (optional)").select_option("process")
    await page.get_by_role("button", name="Record").click()
    await expect(page.get_by_role("status")).to_contain_text("Recorded")
    assert [one.cause for one in record.exceedances()] == ["process"]

    await page.goto(chosen)
    await press(page, "Amend it")
    await page.get_by_label("Cause").select_option("monitor-malfunction")
    await page.get_by_label("Reason").fill("Impulse line blocked")
    await press(page, "Show the effect")
    await expect(page.get_by_role("row", name="Exceedances, min 20 0")).to_be_visible()
    assert len(record.exceedances()) == 1
    await press(page, "Confirm it")
    await expect(page.get_by_role("status")).to_contain_text("Recorded")
    assert record.exceedances() == []


async def test_a_period_is_chosen_by_finger_or_by_keys_and_made_the_baseline(page, store):
    await page.goto(TREND)
    screen = await page.context.new_cdp_session(page)
    for kind, minutes in (("touchStart", [10]), ("touchMove", [20]), ("touchMove", [30]), ("touchEnd", [])):
        points = [await at_minute(page, minute) for minute in minutes]
        await screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    await zoomed(page, "06:10", "06:31")

    await page.goto("/trend?signal=L1.scrubber.pressure_drop&from=2026-05-12 07:00&to=2026-05-12 14:00")
    await page.get_by_role("group", name="Chart of L1 scrubber pressure drop").focus()
    for key in ("Home", "Shift+End", "Shift+ArrowLeft", "Enter"):
        await page.keyboard.press(key)
    await zoomed(page, "07:00", "13:56")
    await press(page, "Make it the baseline")
    await page.get_by_label("Why this period").fill("After cleaning")
    await page.keyboard.press("Enter")
    await expect(page.get_by_role("status")).to_contain_text("Recorded")
    assert {(e.author, e.reason) for e in store.ledger.current(Baseline) if e.reason == "After cleaning"} == {
        ("engineer", "After cleaning")
    }


async def test_a_stack_test_is_typed_mended_and_filed(page, store):
    await press(page, "Stack tests")
    await press(page, "Enter a test of L1")
    await page.get_by_label("Product").select_option("R-19")
    for number, (start, end) in enumerate((("07:00", "09:00"), ("09:20", "11:20"), ("11:40", "13:40")), 1):
        typed = {
            "Start": f"2026-05-12 {start}", "End": end, "LOI": "5", "Sample volume": "95",
            "Dry standard flow": "70000" if number < 3 else "lots", "Organic": "0.0342", "Filterable": "0.03",
        }  # fmt: skip
        for name, text in typed.items():
            await page.get_by_role("group", name=f"Run {number}").get_by_label(name).fill(text)
    await page.keyboard.press("Enter")
    wrong = page.locator("[aria-invalid]")
    await expect(wrong).to_be_focused()
    await expect(wrong).to_have_value("lots")
    await wrong.fill("70000")
    await page.keyboard.press("Enter")
    # 0.0342 gr/dscf of 70,000 dscf/min is 20.52 lb/h, over the record's 6.84 ton/h.
    await expect(page.get_by_role("row", name="VOC 3.00 lb/ton")).to_contain_text("Complies")
    await press(page, "File the test")
    await expect(page.get_by_role("status")).to_contain_text("Filed as entry")
    assert store.ledger.current(FiledTest)[-1].fact.at == at("2026-05-12 13:40")


async def test_a_file_is_imported_a_shift_signed_and_the_totals_downloaded(page, store, tmp_path):
    (tmp_path / "logger.csv").write_text("time,L1.line_speed\n04/05/2026 06:00,100\n04/05/2026 06:01,101\n")
    await press(page, "Imports")
    await page.get_by_label("File").set_input_files(tmp_path / "logger.csv")
    await press(page, "Upload and check")
    await page.get_by_label("day-first").check()
    await press(page, "Answer")
    await press(page, "Take it in")
    await expect(page.get_by_role("status")).to_contain_text("Recorded")
    assert store.ledger.current(Imported)[0].fact.at == at("2026-05-04 06:00")

    await page.goto("/shifts?from=2026-05-12")
    await press(page, "Not yet")
    await page.get_by_label("Remark").fill("Pump tripped")
    await press(page, "Sign off")
    await expect(page.get_by_text("Signed off by engineer")).to_be_visible()
    assert [entry.fact.remark for entry in store.ledger.current(SignOff)] == ["Pump tripped"]

    await press(page, "Emissions")
    await page.get_by_role("group", name="Chart of VOC").press("Home")
    await expect(page.locator(".u-legend")).to_contain_text("2026-05")
    async with page.expect_download() as download:
        await press(page, "Download as CSV")
    assert "2026-05,2026-05-04T06:00" in (await (await download.value).path()).read_text()


async def test_a_report_is_filed_from_where_the_plant_stands_and_found_again(page):
    await press(page, "Standing")
    await expect(page.get_by_role("row", name="L1 scrubber pressure drop")).to_contain_text("20 min")
    await expect(page.get_by_text("Give the cause of 1 exceedance")).to_be_visible()
    await press(page, "Write the report")
    await page.get_by_label("Period").fill("2026-05-01 to 2026-05-31")
    await page.get_by_role("region", name="Write: Deviation").get_by_text("Write it for filing").click()
    async with page.expect_download() as download:
        await page.get_by_role("region", name="Filed before").get_by_role("link", name=".pdf").click()
    assert (await (await download.value).path()).read_bytes().startswith(b"%PDF")
