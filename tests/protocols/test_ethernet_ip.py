import asyncio
import struct

import pytest
from pylogix import PLC
from pylogix.lgx_response import Response
from pylogix.lgx_tag import UDT, Tag

from monitor.plant.measurements.scans import Quality
from monitor.protocols.driver import DeviceFault
from monitor.protocols.ethernet_ip.device import LogixDevice, TagSource
from tests.support.collecting import reading, values
from tests.support.command import woolwatch
from tests.support.logix import logix_server, relayed
from tests.support.needs import free_port

TYPES = {
    "Zones": "REAL[10]", "Status": "DINT", "Product": "SSTRING", "Oven.Temp": "REAL", "Run": "BOOL",
    "Program:Main.Count": "INT",
}  # fmt: skip
VALUES = {
    "Zones[0]": 9.0, "Zones[2]": 3.5, "Status": 4, "Product": "R-19", "Oven.Temp": 450.0, "Run": True,
    "Program:Main.Count": -7,
}  # fmt: skip
READ, READ_SEVERAL, OPENINGS = 0x4C, 0x0A, (0x54, 0x5B)


@pytest.fixture(scope="module")
def port():
    with logix_server(TYPES, VALUES) as port:
        yield port


def tags_of(port, tags, clock, **settings):
    device = LogixDevice(**{"name": "plc", "host": "127.0.0.1", "port": port, "timeout": 10} | settings)
    return reading(device, [TagSource(device="plc", tag=tag) for tag in tags], clock)


def service(request):
    """Of a request on the tags' connection."""
    return request[46] if request[0] == 0x70 else None


def config(folder, port, tag):
    (folder / "plant.toml").write_text(f"""
        site = {{ name = "Simulated", timezone = "UTC" }}
        devices.plc = {{ protocol = "ethernet-ip", host = "127.0.0.1", port = {port}, timeout = "10 s" }}
        lines.L1.extra.x = {{ device = "plc", tag = "{tag}", unit = "degF" }}
    """)
    return folder / "plant.toml"


async def test_members_elements_bits_and_texts_are_the_same_alone_and_in_a_batch(port, clock):
    tags = [
        "Zones[2]",
        "Oven.Temp",
        "Status.2",
        "Status.1",
        "Run",
        "Program:Main.Count",
        "Product",
        "Zones[2]",
    ]
    async with relayed(port) as relay, tags_of(relay.port, tags, clock) as reader:
        for _ in range(2):
            relay.requests.clear()
            assert values(await reader.read()) == [3.5, 450, 1, 0, 1, -7, "R-19", 3.5]
        assert [*filter(None, map(service, relay.requests))] == [READ_SEVERAL, READ]


async def test_a_wrong_tag_costs_only_itself_and_one_is_tried_again_each_scan(port, clock):
    tags = ["Speed", "Zones[20]", "Status.40", "Oven.Temp.3", "Zones[2]", "Status"]
    async with relayed(port) as relay, tags_of(relay.port, tags, clock) as reader:
        for _ in range(3):
            relay.requests.clear()
            answer = await reader.read()
            assert values(answer) == [None, None, None, None, 3.5, 4]
        assert len([*filter(service, relay.requests)]) == 2
    for column, words in enumerate(["no such tag", "past the end", "no such bit", "has no bits"]):
        assert words in answer.marks[column].text


async def test_an_array_that_appears_later_gives_the_element_that_was_asked_for(port, clock):
    def unknown(request, reply):
        return reply[:48] + b"\x05" + reply[49:] if b"Zones" in request else reply

    async with relayed(port) as relay, tags_of(relay.port, ["Zones[2]", "Status", "Run"], clock) as reader:
        relay.alter = unknown
        assert values(await reader.read()) == [None, 4, 1]
        relay.alter = lambda request, reply: reply
        assert [values(await reader.read()) for _ in range(2)] == [[3.5, 4, 1]] * 2


@pytest.mark.parametrize(
    ("status", "words"), [(0x3070, "in program mode"), (0x3050, "faulted"), (0x1460, "faulted")]
)
async def test_a_controller_that_does_not_run_gives_no_values(port, clock, status, words):
    def stopped(request, reply):
        return reply if service(request) else reply[:52] + struct.pack("<H", status) + reply[54:]

    async with relayed(port) as relay, tags_of(relay.port, ["Status"], clock) as reader:
        assert values(await reader.read()) == [4]
        relay.alter = stopped
        with pytest.raises(DeviceFault, match=words) as fault:
            await reader.read()
        assert fault.value.quality is Quality.STALE
        relay.alter = lambda request, reply: reply
        assert values(await reader.read()) == [4]


async def test_a_device_that_does_not_tell_its_mode_is_read_all_the_same(port, clock):
    def refused(request, reply):
        asks_identity = request[0] == 0x6F and request[40] not in OPENINGS
        return reply[:42] + b"\x08" + reply[43:] if asks_identity else reply

    async with relayed(port) as relay, tags_of(relay.port, ["Status"], clock) as reader:
        relay.alter = refused
        assert [values(await reader.read()) for _ in range(2)] == [[4], [4]]


@pytest.mark.slow
@pytest.mark.parametrize("spoiled", [lambda reply: None, lambda reply: reply[:30]], ids=["silent", "cut off"])
async def test_a_lost_reply_stalls_no_other_device_and_is_mended_by_a_new_connection(port, clock, spoiled):
    async with (
        relayed(port) as relay,
        tags_of(relay.port, ["Status", "Run"], clock, timeout=1) as reader,
        tags_of(port, ["Zones[2]"], clock) as other,
    ):
        await reader.read(), await other.read()
        relay.alter = lambda request, reply: spoiled(reply)
        waiting = asyncio.create_task(reader.read())
        assert values(await other.read()) == [3.5]
        assert not waiting.done()
        with pytest.raises(DeviceFault, match="no answer"):
            await waiting
        relay.alter = lambda request, reply: reply
        assert values(await reader.read()) == [4, 1]


async def test_the_causes_of_a_failed_connection_are_named(port, clock):
    async with tags_of(free_port(), ["Status"], clock) as reader:
        with pytest.raises(DeviceFault, match="connection refused"):
            await reader.read()

    def empty_slot(request, reply):
        return reply[:42] + b"\x01" + reply[43:] if request[0] == 0x6F else reply

    async with relayed(port) as relay, tags_of(relay.port, ["Status"], clock, slot=3) as reader:
        relay.alter = empty_slot
        with pytest.raises(DeviceFault, match="in slot 3; check slot"):
            await reader.read()


def test_a_probe_reads_a_tag_and_warns_of_the_missing_heartbeat(port, tmp_path):
    found = woolwatch("check", "--probe", "--json", "-c", config(tmp_path, port, "Oven.Temp")).json()
    assert found["signals"]["L1.x"]["value"] == 450
    assert any(warning.startswith("devices.plc has no heartbeat") for warning in found["warnings"])


@pytest.mark.parametrize("tag", ["Zones[02]", "Zones[2", "Zones[-1]", "4x", "Oven..Temp", "Zones[2]x", ""])
def test_a_misspelt_tag_is_refused_at_load(tmp_path, tag):
    assert "give a tag such as" in woolwatch("check", "-c", config(tmp_path, 1, tag), code=2).err


def listed(name, kind, **details):
    tag = Tag()
    vars(tag).update(TagName=name, DataType=kind, **details)
    return tag


def test_browse_gives_a_config_line_for_each_member(port, tmp_path, monkeypatch):
    """cpppo lists no tags, so the list is simulated. The values are read from it."""

    def tag_list(plc):
        plc.UDT = {7: UDT()}
        plc.UDT[7].Fields = [listed("ZZZZZZZZZZOven0", "SINT"), listed("Temp", "REAL")]
        oven = listed("Oven", "OvenType", Struct=1, DataTypeValue=7)
        return Response(
            None, [listed("Program:Main", ""), oven, listed("Zones", "REAL", Array=1, Size=10)], 0
        )

    path = config(tmp_path, port, "Status")
    assert "does not list its tags" in woolwatch("browse", "plc", "-c", path, code=1).err
    monkeypatch.setattr(PLC, "GetTagList", tag_list)
    assert woolwatch("browse", "plc", "-c", path).out.splitlines() == [
        'temp = { device = "plc", tag = "Oven.Temp" }  # 450 (REAL)',
        'zones_0 = { device = "plc", tag = "Zones[0]" }  # 9 (REAL[10])',
    ]
    assert len(woolwatch("browse", "plc", "--match", "zone", "--json", "-c", path).json()) == 1


@pytest.mark.parametrize("tag", ["Zones", "Zones[0]", "Status", "Status.2", "Run", "Oven.Temp"])
def test_a_probe_remarks_on_an_array_without_an_index(port, tmp_path, tag):
    found = woolwatch("check", "--probe", "--json", "-c", config(tmp_path, port, tag)).json()
    assert ("whole array" in str(found["signals"]["L1.x"]["hint"])) == (tag == "Zones")
