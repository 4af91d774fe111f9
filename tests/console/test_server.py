from base64 import b64encode
from dataclasses import replace
from urllib.parse import quote

import pytest

from monitor.changes import accounts
from monitor.changes.accounts import AccountRole
from monitor.changes.corrections import correct
from monitor.changes.entering import Signed
from monitor.changes.kinds.causes import draft_cause
from monitor.changes.kinds.results import draft_loi
from monitor.console.routes import ROUTES
from monitor.plant.ledger.entries import LoiResult
from monitor.plant.settings import ConsoleSettings
from monitor.plant.system.health import DeviceHealth
from tests.support.command import woolwatch
from tests.support.console import PASSWORD, followed, log_in, words
from tests.support.plants import write_day_shift
from tests.support.record import during, record_in

PROXIED = ConsoleSettings(behind_proxy=True, hostnames=("plant.test",))
CHANGES = [route for route in ROUTES if route.changes]


def address(route):
    return route.path.format(id=1, kind="loi", number=1, line="L1", start=0)


@pytest.mark.parametrize("route", CHANGES, ids=lambda route: route.path)
async def test_every_change_needs_a_login_its_role_and_the_token(console, store, route):
    before = store.ledger.head()
    assert (await console.post(address(route))).status == 401
    lower = list(AccountRole)[list(AccountRole).index(route.changes) - 1]
    assert (await console.post(address(route), data={"csrf": await log_in(console, lower)})).status == 403
    token = await log_in(console, route.changes)
    assert (await console.post(address(route), data={"csrf": "wrong"})).status == 403
    foreign = await console.post(address(route), data={"csrf": token}, headers={"Origin": "http://127.0.0.2"})
    assert foreign.status == 403
    assert store.ledger.head() == before


@pytest.mark.parametrize(
    "path", [route.path for route in ROUTES if not route.changes and "{" not in route.path]
)
async def test_on_loopback_each_page_opens_without_a_login_or_a_record(console, path):
    page = await followed(console, await console.get(path))
    assert (page.status, "Simulated Insulation" in await page.text()) == (200, True)
    assert page.headers["Content-Security-Policy"].startswith("default-src 'none'")


@pytest.mark.parametrize("console", [PROXIED], indirect=True)
async def test_behind_a_proxy_reading_needs_a_login_too(console):
    for path in ("/", "/shifts", "/exports/1/x.zip", "/api/status", "/metrics"):
        assert (await console.get(path)).status == 401
    headers = {
        "Authorization": "Basic " + b64encode(f"viewer:{PASSWORD}".encode()).decode(),
        "Host": "plant.test",
    }
    assert "L1.pull_rate" in (await (await console.get("/api/status", headers=headers)).json())["signals"]
    assert (await console.get("/healthz")).status == 200


async def test_a_foreign_host_name_and_a_huge_form_are_refused(console):
    assert (await console.get("/", headers={"Host": "other.test"})).status == 421
    assert (await console.post("/login", data={"name": "x" * 100_000})).status == 413


async def test_tries_are_limited_and_allowed_again_later(console, clock):
    wrong = {"name": "operator", "password": "wrong"}
    assert [(await console.post("/login", data=wrong)).status for _ in range(6)] == [401] * 5 + [429]
    assert (await console.post("/login", data=wrong | {"password": PASSWORD})).status == 429
    assert 'value="operator"' in await (await console.post("/login", data=wrong)).text()
    clock.advance(301)
    assert await log_in(console, "operator")


@pytest.mark.parametrize("console", [PROXIED], indirect=True)
async def test_behind_a_proxy_one_persons_wrong_passwords_stop_nobody_else(console):
    async def tried(name, password, forwarded):
        form, headers = {"name": name, "password": password}, {"X-Forwarded-For": forwarded}
        return (await console.post("/login", data=form, headers=headers, allow_redirects=False)).status

    # The first address is the sender's own word, and the port changes with each connection.
    names = ["operator"] * 6 + [f"guess {number}" for number in range(26)]
    statuses = [await tried(name, "wrong", f"127.0.1.{n}, 127.0.0.9:{n}") for n, name in enumerate(names)]
    assert statuses == [401] * 5 + [429] + [401] * 25 + [429]
    assert await tried("engineer", PASSWORD, "127.0.0.9") == 429
    assert await tried("operator", PASSWORD, "127.0.0.10") == 303
    # Many addresses still get only so many guesses at one name.
    assert [await tried("viewer", "wrong", f"127.0.2.{n}") for n in range(21)] == [401] * 20 + [429]


@pytest.mark.parametrize("console", [PROXIED], indirect=True)
async def test_a_proxy_that_names_no_address_is_not_taken_for_one_person(console):
    for number in range(40):
        await console.post("/login", data={"name": f"guess {number}", "password": "wrong"})
    form = {"name": "operator", "password": PASSWORD}
    assert (await console.post("/login", data=form, allow_redirects=False)).status == 303


async def test_a_login_leads_back_only_to_the_console(console):
    form = {"name": "viewer", "password": PASSWORD}
    for asked, expected in [("/alarms", "/alarms"), ("//127.0.0.2/", "/"), ("http://127.0.0.2/", "/")]:
        answer = await console.post("/login", params={"next": asked}, data=form, allow_redirects=False)
        assert answer.headers["Location"] == expected


async def test_a_new_password_ends_the_login(console, store):
    token = await log_in(console, "operator")
    accounts.set_password(record_in(store), "operator", "another long password", "test")
    assert (await console.post("/record/note", data={"csrf": token, "text": "x"})).status == 401
    assert "scrypt" not in "".join(row.body for row in store.ledger.after(0))


async def test_peoples_text_stays_text(console):
    form = {"csrf": await log_in(console, "operator"), "text": "<script>alert(1)</script>"}
    page = await (await console.post("/record/note", data=form)).text()
    assert "&lt;script&gt;alert(1)" in page
    assert "<script>alert" not in page


async def test_a_slip_is_refused_with_the_form_kept_and_an_entry_can_be_corrected(console, store):
    form = {"csrf": await log_in(console, "engineer"), "line": "L1", "product": "R-19"}
    refused = await console.post("/record/loi", data=form | {"value": "45"})
    assert (refused.status, 'name="force"' in await refused.text(), 'value="45"' in await refused.text()) == (
        400,
        True,
        True,
    )
    await console.post("/record/loi", data=form | {"value": "4.5"})
    (entry,) = store.ledger.current(LoiResult)
    correction = form | {"value": "5.4 %", "reason": "digits swapped", "confirmed": "on"}
    await followed(console, await console.post(f"/entries/{entry.seq}/correct", data=correction))
    (entry,) = store.ledger.current(LoiResult)
    assert (entry.author, entry.revision, entry.fact.value) == ("engineer", 2, pytest.approx(0.054))


async def test_a_derived_trend_is_drawn_and_explained(console, tmp_path):
    woolwatch("replay", write_day_shift(tmp_path / "day.csv"), "-c", tmp_path / "plant.toml")
    query = {"signal": "L1.voc_level", "from": "2026-05-12", "to": "2026-05-12", "at": "2026-05-12T06:30"}
    page = await (await console.get("/trend", params=query)).text()
    assert "Limit: at most 5&nbsp;lb/ton" in page
    assert "3.5874 lb/ton" in page
    assert (await console.get("/trend?signal=L1.nonsense")).status == 400


async def test_healthz_names_a_silent_device_and_a_store_that_cannot_be_written(console, clock):
    async def healthz(**health):
        console.health[0] = replace(console.health[0], started=0, **health)
        answer = await console.get("/healthz")
        return answer.status, await answer.text()

    def silent(seconds, scan):
        return {"plc": DeviceHealth(scan=scan, last_good=clock.now() - seconds, fault="no answer")}

    assert await healthz(devices=silent(30, scan=1)) == (200, "ok\n")
    assert await healthz(devices=silent(31, scan=1)) == (
        503,
        "plc has given no good value for 31 s: no answer\n",
    )
    assert await healthz(devices=silent(170, scan=60)) == (200, "ok\n")
    assert await healthz(store_fault="disk full") == (503, "the store cannot be written: disk full\n")
    assert "woolwatch_healthy 0.0" in await (await console.get("/metrics")).text()


async def test_the_cause_form_names_its_period_and_holds_what_was_said(console, record):
    record.file_test()
    record.run(0, 60, during(10, 20, drop=4))
    number = str(record.exceedances()[0].entry.seq)
    record.enter(draft_cause, entry=number, cause="process", text="Pump tripped")
    page = await (await console.get("/record/cause", params={"entry": number})).text()
    assert "exceedance of L1 scrubber pressure drop from 2026-05-12 06:10" in page
    assert '<option value="process" selected>' in page
    assert 'value="Pump tripped"' in page
    assert "monitor-malfunction" not in page


async def test_a_withdrawal_is_confirmed(console, record):
    [entry] = record.enter(draft_loi, at="2026-05-12 06:10", value="5 %").entries
    form = {"csrf": await log_in(console, "engineer"), "reason": "wrong sample"}
    action = f"/entries/{entry.seq}/withdraw"
    shown = await followed(console, await console.post(action, data=form))
    assert "Nothing has changed yet. Withdrawal of: 5 %" in await words(shown)
    assert record.entries(LoiResult)
    await followed(console, await console.post(action, data=form | {"confirmed": "on"}))
    assert not record.entries(LoiResult)


async def test_a_form_left_open_does_not_undo_another_persons_correction(console, record, store):
    [entry] = record.enter(draft_loi, at="2026-05-12 06:10", value="5 %").entries
    record.change(correct, Signed("lab", "retest"), number=str(entry.seq), changes={"value": "5.4 %"})
    form = {"csrf": await log_in(console, "engineer"), "value": "5 %", "product": "R-19", "reason": "product"}
    page = await console.post(f"/entries/{entry.seq}/correct", data=form)
    assert (page.status, 'value="5.4 %"' in await page.text()) == (400, True)
    assert [one.fact.value for one in store.ledger.current(LoiResult)] == [0.054]


@pytest.mark.parametrize("junk", ["\0", "9" * 400, "<b>'\"{{7*7}}", "0001-01-01", "8999-12-31", "1970-01-01"])
@pytest.mark.slow
async def test_no_query_breaks_a_page_that_is_answered_at_once(console, record, junk):
    record.run(0, 60)
    pages = ("/trend", "/alarms", "/exceedances", "/shifts", "/record/cause", "/amend", "/stack-tests/new")
    asked = [
        (page, {name: junk}) for page in pages for name in ("to", "line", "signal", "at", "entry", "saved")
    ]
    asked += [
        (f"{page}/{quote(junk)}", {})
        for page in ("/alarms", "/entries", "/stack-tests", "/shifts/L1", "/jobs")
    ]
    for page, query in asked:
        answer = await console.get(page, params=query)
        assert (answer.status in (200, 400, 404), "<b>" in await answer.text()) == (True, False), (
            page,
            query,
        )
