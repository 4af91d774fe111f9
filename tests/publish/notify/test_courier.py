"""Notifications, against real SMTP and HTTP servers."""

import asyncio
import email
import email.policy
import json
import logging
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from monitor.alarms.alarm import AlarmKind, Condition
from monitor.config.loader import load_plant
from monitor.plant.ledger.facts import Seal
from monitor.plant.settings import Priority
from monitor.plant.system.health import Health
from monitor.publish.notify.courier import Courier, deliver_notifications, warn_of_store_faults
from monitor.publish.notify.messages import Notice
from monitor.record.record import Record
from monitor.watch.board import Board, acknowledge, shelve
from monitor.watch.upkeep import UpkeepWatch
from tests.support.command import woolwatch
from tests.support.needs import free_port
from tests.support.plants import write_config
from tests.support.record import record_in
from tests.support.scripted_http import scripted_server

SECRET = "s3cret-token"


@pytest.fixture
def hook():
    with scripted_server() as script:
        script.answer = lambda request: (200, "")
        yield script


@pytest.fixture
def smtp():
    mails, dead, logins = [], set(), []

    def authenticate(server, session, envelope, mechanism, login):
        logins.append(login.login.decode())
        return AuthResult(success=login.password == b"glass&wool", handled=False)

    class Inbox:
        async def handle_RCPT(self, server, session, envelope, address, options):
            if address in dead:
                return "550 5.1.1 no such user"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, server, session, envelope):
            mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    port = free_port()
    server = Controller(
        Inbox(),
        hostname="127.0.0.1",
        port=port,
        server_hostname="localhost",
        authenticator=authenticate,
        auth_require_tls=False,
    )
    server.start()
    yield SimpleNamespace(
        mails=mails,
        dead=dead,
        logins=logins,
        url=f"mailto://127.0.0.1:{port}?smtp=127.0.0.1&from=woolwatch@plant.test&to=shift@plant.test",
    )
    server.stop()


class Site(Record):
    def __init__(self, folder, store, clock, hook):
        self.folder, self.store, self.clock, self.hook = folder, store, clock, hook

    def route(self, keys="", url=None):
        (self.folder / "url").write_text(url or f"{self.hook.url.replace('http', 'json')}/{SECRET}\n")
        self.config = write_config(self.folder, f'[notify.shift]\nurl_file = "url"\n{keys}\n')
        self.plant = load_plant(self.config)
        self.deliver()

    def alarm(self, message, priority=Priority.HIGH, replayed=False, signal=None):
        board, signal = Board(self, replayed=replayed), signal or message
        board.set(
            Condition(kind=AlarmKind.LOW, signal=signal, priority=priority, message=message), self.clock.now()
        )
        return board.standing[AlarmKind.LOW, signal].id

    def fault(self):
        return woolwatch("status", "--json", "-c", self.config).json()["notifications"]["shift"]["fault"]

    def deliver(self):
        """What the hook gets. The courier is new each time, as after a restart."""
        self.hook.requests.clear()
        Courier(self.plant, self.plant.alarms.routes[0], self.clock).deliver()
        return [json.loads(request.body)["message"] for request in self.hook.requests]


@pytest.fixture
def site(tmp_path, store, clock, hook):
    return Site(tmp_path, store, clock, hook)


def test_an_alarm_is_told_once_and_so_is_its_end(site, store, clock):
    site.route()
    number = site.alarm("Flow is low.")
    assert site.deliver() == [f"HIGH: Flow is low. [alarm {number}, 2026-06-01T12:00:00-05:00]"]
    acknowledge(record_in(store), number, "operator")
    assert site.deliver() == []
    Board(record_in(store)).clear(AlarmKind.LOW, "Flow is low.", clock.now())
    assert [message[:7] for message in site.deliver() + site.deliver()] == ["Cleared"]


def test_mail_arrives_with_the_alarm_as_plain_text(site, smtp):
    site.route(url=smtp.url)
    site.alarm("<b>Flow</b> is low at 5 °F.\r\nBcc: other@plant.test")
    site.deliver()
    (mail,) = smtp.mails
    assert (mail["To"], mail["Bcc"]) == ("shift@plant.test", None)
    assert mail["Subject"].startswith("Simulated Insulation: HIGH")
    assert "<b>Flow</b> is low at 5 °F." in mail.get_body(("plain",)).get_content()


def test_a_route_hears_only_of_its_priority_and_so_of_an_alarm_that_grows_urgent(site):
    site.route('priority = "high"')
    site.alarm("Drifting.", Priority.MEDIUM, signal="flow")
    assert site.deliver() == []
    site.alarm("Near the limit.", signal="flow")
    assert "Near the limit." in site.deliver()[0]


def test_nothing_is_lost_while_the_service_is_down_and_no_secret_is_logged(site, hook, caplog):
    caplog.set_level(logging.DEBUG)
    site.route()
    site.alarm("Flow is low.")
    hook.answer = lambda request: (500, f"bad path {request.path}")
    site.deliver()
    hook.answer = lambda request: (200, "")
    assert len(site.deliver() + site.deliver()) == 1
    assert "will be retried" in caplog.text
    assert SECRET not in caplog.text


def test_a_flood_is_one_message_with_the_most_urgent_first(site):
    site.route()
    for number in range(49):
        site.alarm(f"Minor {number}.", Priority.MEDIUM)
    site.alarm("Major.")
    (message,) = site.deliver()
    assert message.startswith("HIGH: Major.")
    assert "and 30 more" in message


def test_only_an_alarm_that_nobody_acknowledges_is_escalated(site, store, clock):
    site.route('after = "15 min"')
    site.alarm("Ignored.")
    acknowledge(record_in(store), site.alarm("Seen."), "operator")
    clock.advance(14 * 60)
    assert site.deliver() == []
    clock.advance(60)
    (message,) = site.deliver() + site.deliver()
    assert ("Ignored." in message, "not acknowledged" in message, "Seen." in message) == (True, True, False)


def test_a_shelved_alarm_is_told_when_its_time_is_up(site, store, clock):
    site.route()
    shelve(Record(store, site.plant), site.alarm("Flow is low."), "1 h", "operator")
    assert site.deliver() == []
    clock.advance(3600)
    assert len(site.deliver()) == 1


def test_an_alarm_that_was_told_and_then_shelved_is_told_again_when_its_time_is_up(site, store, clock):
    site.route()
    number = site.alarm("Flow is low.")
    site.deliver()
    shelve(Record(store, site.plant), number, "1 h", "operator")
    assert site.deliver() == []
    clock.advance(3600)
    assert len(site.deliver() + site.deliver()) == 1


@pytest.mark.parametrize(
    ("keys", "sent"), [("seals = true", ["Seal of 2026-06-01T12:00:00-05:00: abc"]), ("", [])]
)
def test_seals_go_to_the_routes_that_ask(site, store, clock, keys, sent):
    site.route(keys)
    texts = dict.fromkeys(("ledger_hash", "blocks_digest", "public_key", "digest"), "abc")
    store.ledger.append(Seal(at=clock.now(), ledger_entry=0, blocks_through=0, **texts))
    assert site.deliver() == sent


def test_replayed_history_notifies_nobody(site):
    site.route()
    site.alarm("Long ago.", replayed=True)
    assert site.deliver() == []


async def test_a_store_fault_and_the_alarms_that_it_keeps_out_are_each_told_once(site, hook, clock):
    site.route()
    alarms = ((Priority.HIGH, "Flow is low."), (Priority.LOW, "Below the route's priority."))
    health = Health(time=0, started=0, store_fault="the disk is full", unrecorded_alarms=alarms)
    task = asyncio.create_task(
        warn_of_store_faults(site.plant, site.plant.alarms.routes[0], clock, lambda: health)
    )
    while len(hook.requests) < 2 or clock.monotonic() < 600:
        await asyncio.sleep(0)
    task.cancel()
    assert sorted(json.loads(request.body)["message"] for request in hook.requests) == [
        "HIGH: Flow is low. [not recorded]",
        "HIGH: woolwatch is not recording: the disk is full",
    ]


def test_the_test_command_says_whether_a_route_works(site, hook):
    site.route()
    assert "notify.shift: sent" in woolwatch("notify", "test", "-c", site.config).err
    assert "This is a test" in hook.requests[0].body
    hook.answer = lambda request: (403, "")
    assert "refused" in woolwatch("notify", "test", "shift", "-c", site.config, code=1).err
    site.route(url=f"nonsense-{SECRET}")
    assert SECRET not in woolwatch("notify", "test", "-c", site.config, code=1).err


async def test_the_daemons_loop_sends_and_then_keeps_quiet_for_a_minute(site, clock, monkeypatch):
    site.route()
    site.alarm("first")
    pauses = []

    async def sleep(seconds):
        pauses.append(seconds)
        if len(pauses) == 2:
            raise asyncio.CancelledError

    monkeypatch.setattr(clock, "sleep", sleep)
    with pytest.raises(asyncio.CancelledError):
        await deliver_notifications(site.plant, site.plant.alarms.routes[0], clock)
    assert (pauses, len(site.hook.requests)) == ([60, 2], 1)


@pytest.mark.parametrize("others", [",gone@plant.test", "&cc=gone@plant.test", "&bcc=gone@plant.test"])
@pytest.mark.slow
def test_a_dead_recipient_is_retried_alone_and_gets_it_all_in_the_end(site, smtp, others):
    smtp.dead.add("gone@plant.test")
    site.route(url=smtp.url + others)
    site.alarm("First.")
    for _ in range(3):
        site.deliver()
    site.alarm("Second.")
    site.deliver()
    assert [mail["To"] for mail in smtp.mails] == ["shift@plant.test"] * 2
    assert site.fault().startswith("gone@plant.test: SMTP 550")
    smtp.dead.clear()
    site.deliver()
    site.deliver()
    (late,) = smtp.mails[2:]
    assert (late["To"], late["Subject"]) == ("gone@plant.test", "Simulated Insulation: 2 events")
    assert site.fault() is None


def test_a_retry_holds_up_no_news_and_waits_its_minute(site, hook, clock):
    address = hook.url.replace("http", "json")
    hook.answer = lambda request: (500 if request.path == "/dead" else 200, "")
    site.route(url=f"{address}/dead {address}/alive")
    courier = Courier(site.plant, site.plant.alarms.routes[0], clock)
    site.alarm("Flow is low.")
    assert [courier.deliver(), courier.deliver()] == [True, False]
    clock.advance(60)
    assert courier.deliver() is False
    assert [request.path for request in hook.requests] == ["/dead", "/alive", "/dead"]


def test_the_warning_of_a_store_fault_is_not_repeated_for_a_dead_recipient(site, smtp, clock):
    smtp.dead.add("gone@plant.test")
    site.route(url=smtp.url + ",gone@plant.test")
    courier = Courier(site.plant, site.plant.alarms.routes[0], clock)
    for _ in range(3):
        courier.warn([Notice("the disk is full")])
    smtp.dead.clear()
    assert [courier.warn([Notice("the disk is full")]) for _ in range(2)] == [True, False]
    assert [mail["To"] for mail in smtp.mails] == ["shift@plant.test", "gone@plant.test"]


def test_what_reached_nobody_goes_to_the_mended_address(site, smtp):
    smtp.dead.add("shfit@plant.test")
    site.route(url=smtp.url.replace("shift@", "shfit@"))
    site.alarm("Flow is low.")
    site.deliver()
    site.route(url=smtp.url)
    assert [mail["To"] for mail in smtp.mails] == ["shift@plant.test"]


@pytest.mark.parametrize("others", [",lab@plant.test", "&cc=lab@plant.test", "&bcc=lab@plant.test"])
def test_a_login_that_is_an_address_reaches_every_recipient(site, smtp, others, caplog):
    caplog.set_level(logging.DEBUG)
    caplog.set_level(logging.ERROR, "mail.log")  # the server's own
    caplog.handler.setLevel(logging.DEBUG)
    site.route(url=f"{smtp.url}{others}&user=alarms@hosted.test&pass=glass%26wool")
    site.alarm("Flow is low.")
    site.deliver()
    assert smtp.logins == ["alarms@hosted.test"] * 2
    assert [mail["To"] for mail in smtp.mails] == ["shift@plant.test", "lab@plant.test"]
    assert ("glass" in caplog.text, "hosted.test" in caplog.text) == (False, False)


def test_a_refused_login_is_named_with_how_to_write_the_password(site, smtp):
    site.route(url=f"{smtp.url},lab@plant.test&user=woolwatch&pass=glass&wool")
    said = " ".join(woolwatch("notify", "test", "-c", site.config, code=1).err.split())
    assert ("refused the login" in said, "%26" in said, "glass" in said) == (True, True, False)
    site.route(url=f"{smtp.url},lab@plant.test&user=woolwatch&pass=glass%26wool")
    woolwatch("notify", "test", "-c", site.config)
    assert len(smtp.mails) == 2


@pytest.mark.parametrize(
    ("status", "words"), [(401, "login or token"), (404, "does not know"), (429, "fewer"), (502, "fault")]
)
def test_a_services_refusal_is_named_without_its_words(site, hook, status, words):
    site.route()
    hook.answer = lambda request: (status, request.path)
    site.alarm("The PLC timed out: Connection refused, error=418.")
    site.deliver()
    fault = site.fault()
    assert (fault[:8], words in fault, SECRET in fault) == (f"HTTP {status}", True, False)


def test_a_server_that_is_down_or_has_no_tls_is_named(site, smtp):
    down = f"json://127.0.0.1:{free_port()}"
    for url, words in ((down, "refused the connection"), (smtp.url.replace("mailto", "mailtos"), "no TLS")):
        site.route(url=url)
        assert words in " ".join(woolwatch("notify", "test", "-c", site.config, code=1).err.split())


def test_a_route_that_keeps_failing_is_an_alarm_until_a_test_gets_through(site, hook, store, clock):
    def standing():
        board = Board(record_in(store))
        UpkeepWatch(Record(store, site.plant), board).watch(clock.now(), Health(time=0, started=0))
        return [alarm.message for alarm in board.standing.values() if alarm.kind is AlarmKind.NOTIFICATION]

    site.route()
    hook.answer = lambda request: (404, "")
    site.alarm("Flow is low.")
    site.deliver()
    assert standing() == []
    clock.advance(300)
    site.deliver()
    assert "Notifications to shift do not get through: HTTP 404" in standing()[0]
    hook.answer = lambda request: (200, "")
    woolwatch("notify", "test", "-c", site.config)
    assert standing() == []


def test_short_messages_carry_every_alarm_the_most_urgent_first(site, monkeypatch):
    monkeypatch.setattr("apprise.plugins.custom_json.NotifyJSON.body_maxlen", 160)
    monkeypatch.setattr("apprise.plugins.custom_json.NotifyJSON.title_maxlen", 0)
    site.route()
    minor = [site.alarm(f"Minor {number}, {'at length ' * 5}", Priority.MEDIUM) for number in range(6)]
    major = site.alarm("Major, " + "at 5 °F " * 40)
    first, second = site.deliver(), site.deliver()
    assert (len(first), len(second), site.deliver()) == (5, 2, [])
    assert first[0].startswith("Simulated Insulation\r\nHIGH: Major")
    for message, number in zip(first + second, [major, *minor], strict=True):
        assert len(message.encode()) <= 160
        assert f"[alarm {number}," in message
