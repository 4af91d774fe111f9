"""Against node-opcua."""

import asyncio
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from monitor.plant.clock import Clock
from monitor.plant.measurements.scans import Quality
from monitor.plant.system.secrets import Secret
from monitor.plant.times import DAY, HOUR
from monitor.protocols.driver import DeviceFault
from monitor.protocols.opcua.certificates import Certificates
from monitor.protocols.opcua.connector import Connector
from monitor.protocols.opcua.device import NodeSource, OpcUaDevice
from monitor.protocols.opcua.reader import CHECK_UP_EVERY
from monitor.protocols.opcua.trust import introduce
from tests.support.collecting import GIVE_UP_AFTER, collecting, plant_of, reading, until, values
from tests.support.needs import free_port
from tests.support.node_opcua import NAMESPACE, node
from tests.support.unruly import Cable

pytestmark = pytest.mark.system

MODES = pytest.mark.parametrize("mode", ["poll", "subscribe"])
LOCKED = {"modes": ["Sign", "SignAndEncrypt"], "anonymous": False, "users": {"edge": "pässword"}}


def opcua(plc, **settings):
    return OpcUaDevice(
        **{"name": "plc", "url": plc.url, "scan": 0.1, "timeout": 10, "security": "none"} | settings
    )


def nodes(*names):
    return [NodeSource(device="plc", node=node(name)) for name in names]


@pytest.fixture
def login(monkeypatch):
    monkeypatch.setenv("PLC_PASSWORD", "pässword")
    return {
        "security": "sign-and-encrypt",
        "username": "edge",
        "password": Secret("password_env", env="PLC_PASSWORD"),
    }


async def trusted(device, data_dir):
    (await introduce(Connector(device, data_dir, {}, Clock()), Clock().now())).accept()
    return device


async def reaches(reader, expected):
    """A subscription takes a moment to tell of a change."""
    async with asyncio.timeout(GIVE_UP_AFTER):
        while values(answer := await reader.read()) != expected:
            await asyncio.sleep(0.02)
    return answer


async def test_each_policy_and_mode_works_with_a_password(plc, login, data_dir):
    plc.start({"speed": 100.5}, **LOCKED)
    device = await trusted(opcua(plc, **login), data_dir)
    for policy in ("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"):
        for security in ("sign", "sign-and-encrypt"):
            secured = replace(device, policy=policy, security=security)
            async with reading(secured, nodes("speed"), Clock(), data_dir) as reader:
                assert values(await reader.read()) == [100.5]
    assert plc.tell("counts")["sessions"] == 0


async def test_a_user_certificate_logs_in(plc, data_dir, tmp_path):
    plc.start({"speed": 1.0}, **LOCKED)
    user = Certificates(tmp_path / "user")
    user.client(Clock().now())
    device = opcua(
        plc, security="sign-and-encrypt", user_certificate=user.public_file, user_key=user.client_file
    )
    async with reading(await trusted(device, data_dir), nodes("speed"), Clock(), data_dir) as reader:
        assert values(await reader.read()) == [1]


async def test_each_way_of_being_turned_away_says_how_to_mend_it(plc, login, data_dir, monkeypatch):
    async def fault(**settings):
        async with reading(replace(device, **settings), nodes("speed"), Clock(), data_dir) as reader:
            with pytest.raises(DeviceFault) as refused:
                await reader.read()
        return str(refused.value)

    plc.start({"speed": 1.0}, **LOCKED)
    device = await trusted(opcua(plc, **login), data_dir)
    assert 'it offers security = "sign", policy = "Basic256Sha256"' in await fault(security="none")
    assert "it wants a username" in await fault(username=None, password=None)
    assert (await fault(url=f"opc.tcp://127.0.0.1:{free_port()}")).endswith("connection refused")
    monkeypatch.setenv("PLC_PASSWORD", "guess")
    assert (await fault()).endswith("check the username and password")
    monkeypatch.delenv("PLC_PASSWORD")
    assert await fault() == "password_env: the environment variable PLC_PASSWORD is not set"
    assert plc.tell("counts")["sessions"] == 0

    plc.start({"speed": 1.0}, pki="wary", trusting=False)
    await trusted(device, data_dir)
    assert f"trust {data_dir}/opcua/client.der on the server" in await fault(username=None, password=None)


async def test_an_unknown_or_changed_certificate_is_refused_until_it_is_trusted(plc, login, data_dir):
    device = opcua(plc, **login)
    async with reading(device, nodes("speed"), Clock(), data_dir) as reader:
        for pki, state in (("pki", "is not trusted"), ("renewed", "has changed")):
            plc.start({"speed": 1.0}, pki=pki, **LOCKED)
            with pytest.raises(DeviceFault, match=state) as refused:
                await reader.read()
            assert f"woolwatch trust plc --fingerprint {plc.fingerprint()}" in str(refused.value)
            assert plc.tell("counts")["sessions_ever"] == 0
            await trusted(device, data_dir)
            assert values(await reader.read()) == [1]


async def test_the_configured_address_is_used_whatever_the_server_advertises(plc, login, data_dir):
    plc.start({"speed": 1.0}, hostname="plc.invalid", **LOCKED)
    async with reading(
        await trusted(opcua(plc, **login), data_dir), nodes("speed"), Clock(), data_dir
    ) as reader:
        assert values(await reader.read()) == [1]


async def test_a_client_certificate_near_its_end_is_noticed(plc, login, data_dir, clock):
    plc.start({"speed": 1.0}, **LOCKED)
    end = Certificates(data_dir).client(0).certificate.not_valid_after_utc
    clock.time = end.timestamp() - 61 * DAY
    async with reading(
        await trusted(opcua(plc, **login), data_dir), nodes("speed"), clock, data_dir
    ) as reader:
        assert "client certificate" not in (await reader.read()).notice
        clock.advance(2 * DAY)
        assert f"client certificate expires on {end.date()}" in (await reader.read()).notice


@MODES
async def test_only_a_good_single_value_is_a_number_and_nothing_is_written(plc, mode):
    plc.start({"flag": True, "name": "R-19", "array": [1.5, 2.5], "null": None, "good": 1})
    plc.set("bad", 1.0, status="BadSensorFailure")
    plc.set("unsure", 1.0, status="UncertainLastUsableValue")
    plc.set("big", 2**32, type="UInt64")
    [array, flag] = nodes("array", "flag")
    expected = [
        *zip(nodes("flag", "name", "big"), (1, "R-19", 2**32), strict=True),
        (replace(array, index=1), 2.5),
        (NodeSource(device="plc", node="ns=2;s=good"), 1),
    ]
    reasons = [
        *zip(
            nodes("bad", "unsure", "null"), ("BadSensorFailure", "UncertainLastUsable", "null"), strict=True
        ),
        (array, "an array"),
        (replace(array, index=2), "past the end of an array of 2"),
        (replace(flag, index=0), "not an array"),
        (NodeSource(device="plc", node="i=2258"), "a datetime"),
        (NodeSource(device="plc", node="ns=2;i=99999999999"), "not a node id"),
        (NodeSource(device="plc", node="nsu=urn:other;s=good"), "no namespace urn:other"),
    ]
    async with reading(
        opcua(plc, mode=mode), [source for source, _ in expected + reasons], Clock()
    ) as reader:
        await reader.read()
        plc.set("good", 2)
        answer = await reaches(reader, [value for _, value in expected[:-1]] + [2] + [None] * len(reasons))
    for column, (_, reason) in enumerate(reasons, len(expected)):
        assert answer.marks[column].quality is Quality.BAD
        assert reason in answer.marks[column].text
    services = {name.removesuffix("Request") for name in plc.tell("counts")["requests"]}
    assert services <= {
        "GetEndpoints", "CreateSession", "ActivateSession", "CloseSession", "Read",
        "CreateSubscription", "CreateMonitoredItems", "Publish",
    }  # fmt: skip


@MODES
async def test_nodes_that_come_late_or_go_leave_the_rest_flowing(plc, mode, clock):
    plc.start({"a": 1})
    async with reading(opcua(plc, mode=mode), nodes("a", "late"), clock) as reader:
        assert "BadNodeIdUnknown" in (await reaches(reader, [1, None])).marks[1].text
        plc.set("late", 2)
        await reaches(reader, [1, 2])
        plc.tell("remove", name="a")
        await reaches(reader, [None, 2])
        plc.set("a", 3)
        await reaches(reader, [3, 2])


@MODES
async def test_a_restart_that_changes_namespace_indexes_is_a_gap_and_then_the_right_nodes(plc, mode):
    plc.start({"speed": 1.0})
    async with collecting(plant_of([opcua(plc, mode=mode)], nodes("speed"))) as scans:
        await scans.next()
        plc.stop()
        assert (await scans.next(lambda scan: scan.fault)).marks[0].quality is Quality.STALE
        plc.start({"speed": 2.0}, namespaces=["urn:simulated:drive", NAMESPACE])
        assert (await scans.next()).values[0] == 2


@MODES
async def test_a_stall_is_a_gap_and_data_resumes(plc, mode):
    plc.start({"speed": 1.0})
    async with collecting(plant_of([opcua(plc, mode=mode)], nodes("speed"))) as scans:
        await scans.next()
        plc.freeze()
        assert (await scans.next(lambda scan: scan.fault)).marks[0].quality is Quality.STALE
        plc.thaw()
        plc.set("speed", 2.0)
        await scans.next(lambda scan: scan.values[0] == 2)


async def test_a_stop_does_not_wait_for_a_stalled_server(plc):
    plc.start({"speed": 1.0})
    async with collecting(plant_of([opcua(plc, timeout=3600, mode="subscribe")], nodes("speed"))) as scans:
        await scans.next()
        plc.freeze()
    assert asyncio.all_tasks() == {asyncio.current_task()}


async def test_a_still_value_stays_good_and_a_dropped_subscription_is_a_gap(plc):
    plc.start({"speed": 1.0})
    async with collecting(plant_of([opcua(plc, mode="subscribe")], nodes("speed"))) as scans:
        await scans.next()
        scans.clear()
        await until(lambda: len(scans) >= 15)
        assert {scan.values[0] for scan in scans} == {1}
        plc.tell("drop_subscriptions")
        await scans.next(lambda scan: scan.fault == "the server dropped the subscription")
        plc.set("speed", 2.0)
        await scans.next(lambda scan: scan.values[0] == 2)
        assert plc.tell("counts")["sessions"] == 1


@pytest.mark.parametrize("security", ["none", "sign-and-encrypt"])
async def test_twenty_broken_links_leak_no_session(plc, security, data_dir):
    plc.start({"speed": 1.0}, max_sessions=2)
    async with Cable(plc.port) as cable:
        device = opcua(plc, url=f"opc.tcp://127.0.0.1:{cable.port}", security=security)
        if security != "none":
            await trusted(device, data_dir)
        async with reading(device, nodes("speed"), Clock(), data_dir) as reader:
            for _ in range(20):
                assert values(await reader.read()) == [1]
                assert plc.tell("counts")["sessions"] == 1
                await cable.hang_up()
    assert plc.tell("counts")["sessions_ever"] == 20


@MODES
async def test_reads_are_split_to_the_limit_of_the_server(plc, mode):
    plc.start({f"n{number}": number for number in range(250)}, max_nodes=100)
    async with reading(opcua(plc, mode=mode), nodes(*(f"n{n}" for n in range(250))), Clock()) as reader:
        assert values(await reader.read()) == list(range(250))


async def test_reads_are_split_also_where_the_server_hides_its_limit(plc):
    plc.start({f"n{number}": number for number in range(250)}, max_nodes=100)
    plc.tell("pretend", node="i=11705", type="UInt32", value=0)
    async with reading(opcua(plc), nodes(*(f"n{n}" for n in range(250))), Clock()) as reader:
        assert values(await reader.read()) == list(range(250))


@MODES
async def test_renewals_of_a_short_lived_channel_lose_nothing(plc, mode, login, data_dir):
    plc.start({"speed": 1.0}, channel_lifetime=1500, **LOCKED)
    device = await trusted(opcua(plc, mode=mode, **login), data_dir)
    async with collecting(plant_of([device], nodes("speed"), data_dir)) as scans:
        await scans.next()
        scans.clear()
        await until(lambda: plc.tell("counts")["renewals"] >= 2)
        await scans.next()
    assert plc.tell("counts")["sessions_ever"] == 1
    assert {scan.values[0] for scan in scans} == {1}


async def test_a_wrong_server_clock_is_reported_in_steady_words_and_spoils_no_value(plc, clock):
    async def notice():
        clock.advance(CHECK_UP_EVERY)
        answer = await reader.read()
        assert values(answer) == [1]
        return answer.notice

    def server_time(ahead):
        return (datetime.fromtimestamp(clock.now(), UTC) + timedelta(seconds=ahead)).isoformat()

    plc.start({})
    plc.set("speed", 1.0, stamp="2001-01-01")
    async with reading(opcua(plc), nodes("speed"), clock) as reader:
        for time in ("1601-01-01T00:00:00Z", None):
            plc.tell("pretend", node="i=2258", type="DateTime" if time else "Null", value=time)
            assert "clock is not set" in await notice()
        plc.tell("pretend", node="i=2258", type="DateTime", value=server_time(2 * HOUR))
        assert "about 2 h ahead" in (first := await notice())
        assert await notice() == first
        plc.tell("pretend", node="i=2258", type="DateTime", value=server_time(CHECK_UP_EVERY))
        assert await notice() is None
        plc.set("speed", 1.0, stamp=server_time(2 * HOUR))
        assert "about 2 h ahead" in await notice()


async def test_a_scan_bears_the_time_of_this_machine(plc):
    plc.start({})
    plc.set("speed", 1.0, stamp="2999-01-01")
    began = Clock().now()
    async with collecting(plant_of([opcua(plc)], nodes("speed"))) as scans:
        scan = await scans.next()
    assert began <= scan.time <= Clock().now()
    assert "ahead" in scan.notice
