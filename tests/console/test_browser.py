"""The demo, used through Chromium."""

import re

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.command import woolwatch
from tests.support.needs import program
from tests.support.process import eventually, started

pytestmark = pytest.mark.system

expect.set_options(timeout=60_000)


def test_an_operators_round_in_the_demo(tmp_path):
    chromium, log, config = (
        program("chromium", "chromium"),
        tmp_path / "log",
        tmp_path / "demo" / "plant.toml",
    )
    with started(log, "demo", "--dir", config.parent) as demo, sync_playwright() as playwright:
        announced = r"Console: (\S+)/ +user (\w+), password (\S+)"
        url, user, password = eventually(lambda: re.search(announced, log.read_text())).groups()
        eventually(
            lambda: woolwatch("status", "--json", "-c", config).json()["signals"]["L1.mat_width"]["value"]
        )
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        requested = []
        page.on("request", lambda request: requested.append(request.url))

        page.goto(f"{url}/alarms")
        page.get_by_role("link", name="Log in", exact=True).click()
        page.get_by_label("Name").fill(user)
        page.get_by_label("Password").fill(password)
        page.keyboard.press("Enter")

        clog = page.locator("section.alarm", has_text="L1 scrubber pressure drop").first
        clog.get_by_label("Note").fill("nozzles at next stop")
        clog.get_by_role("button", name="Acknowledge").click()
        expect(clog).to_contain_text("Acknowledged by demo. nozzles at next stop")

        shift = woolwatch("shifts", "--line", "L1", "--json", "-c", config).json()[-1]
        segment = shift["segments"][-1]
        page.get_by_role("link", name="Record", exact=True).click()
        page.get_by_label("Time").fill(segment["start"])
        page.get_by_label("LOI").fill(f"{segment['parameters']['loi']['mean'] + 0.5:.2f}")
        page.get_by_role("button", name="Record").click()
        expect(page.get_by_role("status")).to_contain_text("Recorded")
        page.get_by_role("link", name="Shift log").click()
        page.get_by_role("link", name=f"L1 {shift['shift']}").first.click()
        expect(page.get_by_role("row", name=f"Revision {shift['revision'] + 1}")).to_contain_text("demo")

        def missed():
            devices = page.request.get(f"{url}/api/status").json()["devices"]
            return [device["missed_scans"] for device in devices.values()]

        before = missed()
        page.get_by_role("link", name="Documents").click()
        page.get_by_role("button", name="Build the export").click()
        with page.expect_download(timeout=120_000) as download:
            page.get_by_role("link", name="Download").click(timeout=120_000)
        download.value.save_as(tmp_path / "bundle.zip")
        woolwatch("verify", tmp_path / "bundle.zip")
        assert (missed(), len(before)) == (before, 2)

        page.get_by_role("link", name="Overview").click()
        expect(page.get_by_text("Simulated data")).to_be_visible()
        expect(page.get_by_role("link", name="Pull rate").first).to_be_visible()
        demo.terminate()
        assert demo.wait(20) == 0
        expect(page.get_by_role("alert")).to_contain_text("No connection")
        expect(page.get_by_text("Pull rate").first).to_be_hidden()
        assert all(address.startswith(url) for address in requested)
