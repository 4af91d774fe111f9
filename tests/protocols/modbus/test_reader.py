"""Against real servers wherever they can show the case, and against one that misbehaves for the rest."""

import asyncio
import os
import socket
import struct
from contextlib import ExitStack
from dataclasses import replace
from itertools import pairwise

import pytest
from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer, ModbusTcpServer, ModbusUdpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from monitor.plant.clock import Clock
from monitor.plant.measurements.scans import Quality
from monitor.protocols.driver import DeviceFault
from monitor.protocols.modbus.device import RegisterTable
from tests.support.collecting import modbus, reading, register, until, values
from tests.support.libmodbus import Libmodbus, serial_cable
from tests.support.needs import free_port
from tests.support.unruly import UnrulyModbus, exception

SHORT = 0.2
"""A timeout for tests that must wait one out."""
FRAMINGS = pytest.mark.parametrize("protocol", ["modbus-tcp", "modbus-rtu-over-tcp"])
EVERY_TABLE = [
    register(0, "float32"),
    register(2, "int32", order="CDAB"),
    register(4, "bool", bit=3),
    register(5, "string", length=3),
    register(7, "int16", RegisterTable.INPUT),
    register(9, "bool", RegisterTable.COIL),
    register(30, "bool", RegisterTable.DISCRETE),
]


def fill(plc):
    plc.set("holding", 0, ">fHHH6s", 45.5, 0x86A0, 0x0001, 0b1000, b"R-19")
    plc.set("input", 7, ">h", -453)
    plc.put("coil", 9, 1)
    plc.put("discrete", 29, 1, 0, 1)
    return [45.5, 100_000, 1, "R-19", -453, 1, 0]


async def attempts(reader, count):
    """The values of the reads that gave any."""
    found = []
    for _ in range(count):
        try:
            found.append(values(await reader.read()))
        except DeviceFault:
            continue
    return found


async def test_every_table_is_read_over_tcp_and_nothing_is_written(modbus_server, clock):
    with modbus_server() as plc:
        expected = fill(plc)
        async with reading(modbus(plc.port), EVERY_TABLE, clock) as reader:
            assert values(await reader.read()) == expected
        assert plc.functions() == {1, 2, 3, 4}


@pytest.mark.system
async def test_every_table_is_read_over_a_serial_line(tmp_path):
    with serial_cable(tmp_path) as (far, near), Libmodbus(serial_port=far, unit=7) as plc:
        expected = fill(plc)
        device = modbus(protocol="modbus-rtu", serial_port=str(near), parity="N", baudrate=19200, unit_id=7)
        async with reading(device, EVERY_TABLE, Clock()) as reader:
            assert await attempts(reader, 2) == [expected, expected]
            async with reading(device, EVERY_TABLE, Clock()) as second:
                with pytest.raises(DeviceFault, match="another program has it"):
                    await second.read()
        assert plc.functions() == {1, 2, 3, 4}


@pytest.mark.system
async def test_a_serial_adapter_that_is_unplugged_and_plugged_in_again_is_reopened(tmp_path):
    device = modbus(protocol="modbus-rtu", serial_port=str(tmp_path / "edge.tty"), parity="N")
    async with reading(device, [register(0)], Clock()) as reader:
        for value in (1, 2):
            with pytest.raises(DeviceFault, match=r"edge\.tty"):
                await reader.read()
            with serial_cable(tmp_path) as (far, _), Libmodbus(serial_port=far) as plc:
                plc.put("holding", 0, value)
                assert values(await reader.read()) == [value]


async def test_values_across_the_size_limit_and_at_the_top_of_the_address_space_are_whole(
    modbus_server, clock
):
    sources = [*(register(a, "float32") for a in range(0, 126, 2)), register(65532, "float64")]
    with modbus_server() as plc:
        plc.set("holding", 0, ">63f", *range(63))
        plc.set("holding", 65532, ">d", 0.1)
        async with reading(modbus(plc.port), sources, clock) as reader:
            assert values(await reader.read()) == [*range(63), 0.1]


async def test_a_wrong_address_makes_that_signal_alone_bad(modbus_server, clock):
    with modbus_server(size=100) as plc:
        plc.put("holding", 97, 5, 6, 7)
        sources = [register(97), register(98), register(99), register(99, "float32"), register(104)]
        async with reading(modbus(plc.port), sources, clock) as reader:
            answer = await reader.read()
    assert values(answer) == [5, 6, 7, None, None]
    assert answer.marks[4].quality is Quality.BAD
    assert answer.marks[4].text == "holding 104: exception 2, illegal data address"


async def test_a_read_across_an_unmapped_register_is_split_and_the_split_remembered(clock):
    async with (
        UnrulyModbus(lambda asked, frame: exception(frame, 2) if asked.covers(5) else frame) as plc,
        reading(modbus(plc.port), map(register, (0, 1, 2, 8, 9)), clock) as reader,
    ):
        assert await attempts(reader, 2) == [[0, 1, 2, 8, 9]] * 2
    assert [(a.address, a.count) for a in plc.asked] == [(0, 10), (0, 3), (8, 2), (0, 3), (8, 2)]


async def test_reads_are_merged_again_once_a_refused_address_answers(clock):
    async with (
        UnrulyModbus(lambda _, frame: exception(frame, 2)) as plc,
        reading(modbus(plc.port), map(register, range(4)), clock) as reader,
    ):
        assert values(await reader.read()) == [None] * 4
        plc.mischief = None
        clock.advance(5)
        assert values(await reader.read()) == [0, 1, 2, 3]
        plc.asked.clear()
        await reader.read()
    assert len(plc.asked) == 1


@FRAMINGS
async def test_a_device_that_is_busy_now_and_then_loses_no_value(protocol, clock):
    async with (
        UnrulyModbus(lambda _, f: exception(f, 6) if len(plc.asked) % 3 else f, rtu="rtu" in protocol) as plc,
        reading(modbus(plc.port, protocol=protocol), map(register, (1, 50)), clock) as reader,
    ):
        assert await attempts(reader, 4) == [[1, 50]] * 4


async def test_a_device_that_stays_busy_is_a_fault_and_keeps_its_plan(clock):
    async with (
        UnrulyModbus(lambda _, frame: exception(frame, 6)) as plc,
        reading(modbus(plc.port), map(register, (0, 1, 50)), clock) as reader,
    ):
        with pytest.raises(DeviceFault, match="unit 1 answers exception 6, device busy"):
            await reader.read()
    assert {(asked.address, asked.count) for asked in plc.asked} == {(0, 2), (50, 1)}
    assert clock.monotonic() < 1


@FRAMINGS
async def test_an_address_that_is_met_with_silence_does_not_take_the_others_with_it(protocol, clock):
    async with (
        UnrulyModbus(lambda asked, frame: None if asked.covers(0) else frame, rtu="rtu" in protocol) as plc,
        reading(modbus(plc.port, protocol=protocol, timeout=SHORT), map(register, (0, 50)), clock) as reader,
    ):
        assert (await attempts(reader, 6))[-1] == [None, 50]


@FRAMINGS
@pytest.mark.parametrize("lateness", [1.5, 3.5])
@pytest.mark.parametrize("late", [0, 1])
@pytest.mark.slow
async def test_a_late_reply_is_never_taken_for_the_next_answer(protocol, lateness, late, clock):
    def once_late(asked, frame):
        return frame.but(delay=lateness * SHORT) if len(plc.asked) == 20 + late else frame

    sources = [register(0), register(100), register(200, "uint32")]
    async with (
        UnrulyModbus(once_late, rtu="rtu" in protocol) as plc,
        reading(modbus(plc.port, protocol=protocol, timeout=SHORT), sources, clock) as reader,
    ):
        found = await attempts(reader, 10)
    right = [0, 100, 200 * 65536 + 201]
    assert all(value in (None, due) for scan in found for value, due in zip(scan, right, strict=True))
    assert len(found) < 10
    assert found[-1] == right


@pytest.mark.system
async def test_a_late_reply_on_a_serial_line_is_never_taken_for_the_next_answer(tmp_path):
    with serial_cable(tmp_path) as (far, near), Libmodbus(serial_port=far) as plc:
        plc.put("holding", 0, 11)
        plc.put("holding", 100, 22)
        device = modbus(protocol="modbus-rtu", serial_port=str(near), parity="N", timeout=SHORT)
        async with reading(device, [register(0), register(100)], Clock()) as reader:
            plc.freeze()
            assert await attempts(reader, 1) == []
            asyncio.get_running_loop().call_later(SHORT / 2, plc.thaw)
            found = await attempts(reader, 6)
    assert all(scan[0] in (None, 11) and scan[1] in (None, 22) for scan in found)
    assert found[-1] == [11, 22]


async def test_the_reply_to_a_request_that_a_reload_cut_short_is_not_taken_for_another(clock):
    async with UnrulyModbus(lambda a, frame: frame.but(delay=SHORT * a.covers(9)), rtu=True) as gateway:
        device = modbus(gateway.port, protocol="modbus-rtu-over-tcp")
        async with reading(device, [register(9)], clock) as before:
            await before.read()
            gateway.asked.clear()
            cut_short = asyncio.create_task(before.read())
            await until(lambda: gateway.asked)
            cut_short.cancel()
        async with reading(device, [register(50)], clock) as after:
            assert values(await after.read()) == [50]


WRONG_REPLIES = {
    "too short": lambda frame: frame.but(pdu=b"\x03\x02" + frame.pdu[2:4]),
    "too long": lambda frame: frame.but(pdu=b"\x03\x06" + frame.pdu[2:] + b"\0\0"),
    "function code 4, not 3": lambda frame: frame.but(pdu=b"\x04" + frame.pdu[1:]),
    "from unit 9, not 1": lambda frame: frame.but(unit=9),
    "incomplete": lambda frame: frame.but(cut=-2),
}
WRONG_OVER_TCP = {
    "transaction id 0": lambda frame: frame.but(transaction=0),
    "another transaction id": lambda frame: frame.but(transaction=(frame.transaction + 7) % 65536 or 1),
    "function code 99": lambda frame: frame.but(pdu=b"\x63"),
    "is too short": lambda frame: frame.but(pdu=frame.pdu[:-1]),
}


@pytest.mark.parametrize(
    ("protocol", "reason"),
    [
        *(("modbus-tcp", reason) for reason in WRONG_REPLIES | WRONG_OVER_TCP),
        *(("modbus-rtu-over-tcp", reason) for reason in WRONG_REPLIES),
    ],
)
async def test_a_reply_that_does_not_fit_the_request_is_refused_as_bad(protocol, reason, clock):
    spoil = (WRONG_REPLIES | WRONG_OVER_TCP)[reason]
    async with (
        UnrulyModbus(lambda _, frame: spoil(frame), rtu="rtu" in protocol) as plc,
        reading(modbus(plc.port, protocol=protocol, timeout=SHORT), map(register, (1, 2)), clock) as reader,
    ):
        with pytest.raises(DeviceFault, match=reason) as refused:
            await reader.read()
        assert refused.value.quality is Quality.BAD
        plc.mischief = None
        assert (await attempts(reader, 2))[-1] == [1, 2]


async def test_one_garbled_reply_spoils_only_its_own_signals(clock):
    async with (
        UnrulyModbus(lambda asked, frame: frame.but(transaction=0) if asked.covers(0) else frame) as plc,
        reading(modbus(plc.port), map(register, (0, 50)), clock) as reader,
    ):
        assert values(await reader.read()) == [None, 50]


async def test_a_gateway_that_cannot_reach_the_unit_is_a_fault_of_the_device(clock):
    async with (
        UnrulyModbus(lambda _, frame: exception(frame, 11)) as plc,
        reading(modbus(plc.port, unit_id=3), [register(0)], clock) as reader,
    ):
        with pytest.raises(DeviceFault, match="the gateway got no answer from unit 3"):
            await reader.read()


@pytest.mark.parametrize("tells", [True, False])
async def test_a_gateway_that_passes_off_a_late_serial_reply_as_the_next_shifts_no_value(tells, clock):
    def gateway(_, frame):
        if len(plc.asked) == 9:
            late.append(frame.pdu)
            return exception(frame, 11) if tells else None
        return frame.but(pdu=late.pop()) if late else frame

    late = []
    async with (
        UnrulyModbus(gateway) as plc,
        reading(modbus(plc.port, gateway=not tells, timeout=SHORT), map(register, (1, 50)), clock) as reader,
    ):
        found = await attempts(reader, 8)
    assert all(scan[0] in (None, 1) and scan[1] in (None, 50) for scan in found)
    assert found[-1] == [1, 50] and not late


async def test_a_device_that_closes_idle_connections_loses_no_scan(clock):
    async with UnrulyModbus() as plc, reading(modbus(plc.port), [register(7)], clock) as reader:
        await reader.read()
        await plc.hang_up()
        assert values(await reader.read()) == [7]


@FRAMINGS
async def test_a_device_that_closes_the_connection_after_each_reply_is_read_in_full(protocol, clock):
    async with (
        UnrulyModbus(lambda _, frame: frame.but(hang_up=True), rtu="rtu" in protocol) as plc,
        reading(modbus(plc.port, protocol=protocol), map(register, (1, 50, 100)), clock) as reader,
    ):
        assert await attempts(reader, 3) == [[1, 50, 100]] * 3


@pytest.mark.parametrize(
    ("protocol", "framer"),
    [
        ("udp", "socket"),
        ("rtu-over-udp", "rtu"),
        ("ascii-over-tcp", "ascii"),
        pytest.param("ascii", "ascii", marks=pytest.mark.system),
    ],
)
async def test_the_other_framings_are_read(protocol, framer, tmp_path):
    unit = SimDevice(id=1, simdata=[SimData(0, values=list(range(200)), datatype=DataType.REGISTERS)])
    with ExitStack() as stack:
        if protocol == "ascii":
            far, near = stack.enter_context(serial_cable(tmp_path))
            server = ModbusSerialServer(unit, framer=FramerType(framer), port=str(far))
            device = modbus(protocol="modbus-ascii", serial_port=str(near), parity="N")
        else:
            device = modbus(free_port(), protocol=f"modbus-{protocol}")
            kind = ModbusUdpServer if "udp" in protocol else ModbusTcpServer
            server = kind(unit, framer=FramerType(framer), address=("127.0.0.1", device.port))
        await server.serve_forever(background=True)
        async with reading(device, map(register, (1, 50, 199, 300)), Clock()) as reader:
            assert await attempts(reader, 2) == [[1, 50, 199, None]] * 2
        await server.shutdown()


class UdpUnit(asyncio.DatagramProtocol):
    """Answers any read with one register of 7, through another socket and perhaps to a fixed port."""

    def __init__(self, sender, to_port):
        self.sender, self.to_port = sender, to_port

    def datagram_received(self, data, address):
        reply = data[:4] + bytes([0, 5, 1, 3, 2, 0, 7])
        self.sender.sendto(reply, (address[0], self.to_port or address[1]))


@pytest.mark.parametrize(
    ("replies_from", "fixed", "heard"),
    [("127.0.0.1", False, True), ("127.0.0.1", True, True), ("127.0.0.2", False, False)],
)
async def test_a_udp_reply_may_use_other_ports_but_not_another_host(replies_from, fixed, heard, clock):
    local_port = free_port() if fixed else 0
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.bind((replies_from, 0))
        unit, _ = await asyncio.get_running_loop().create_datagram_endpoint(
            lambda: UdpUnit(sender, local_port), local_addr=("127.0.0.1", 0)
        )
        port, timeout = unit.get_extra_info("sockname")[1], 5 if heard else 0.1
        device = modbus(port, protocol="modbus-udp", local_port=local_port, timeout=timeout)
        async with reading(device, [register(0)], clock) as reader:
            if heard:
                assert values(await reader.read()) == [7]
            else:
                with pytest.raises(DeviceFault, match="no answer"):
                    await reader.read()
        unit.close()


@pytest.mark.parametrize(("baudrate", "gap"), [(9600, 3.5 * 11 / 9600), (38400, 0.00175), (115200, 0.00175)])
async def test_the_silence_between_rtu_frames_is_that_of_the_standard(baudrate, gap, clock):
    unit, ours = os.openpty()
    heard = []

    def answer():
        os.read(unit, 64)
        heard.append(clock.monotonic())
        os.write(unit, bytes.fromhex("0103020007f986"))

    asyncio.get_running_loop().add_reader(unit, answer)
    device = modbus(protocol="modbus-rtu", serial_port=os.ttyname(ours), baudrate=baudrate, parity="N")
    async with reading(device, [register(0)], clock) as reader:
        assert [values(await reader.read()) for _ in range(2)] == [[7], [7]]
    asyncio.get_running_loop().remove_reader(unit)
    os.close(unit), os.close(ours)
    assert heard[-1] - heard[-2] == pytest.approx(gap)


async def test_a_udp_port_where_nothing_listens_is_named(clock):
    async with reading(modbus(free_port(), protocol="modbus-udp"), [register(0)], clock) as reader:
        with pytest.raises(DeviceFault, match="connection refused"):
            await reader.read()


@FRAMINGS
async def test_enron_registers_hold_32_bits_each(protocol, clock):
    def flow_computer(asked, frame):
        floats = range(asked.address, asked.address + asked.count)
        wide = struct.pack(f">BB{asked.count}f", 3, 4 * asked.count, *floats)
        return frame.but(pdu=wide) if asked.address > 7000 else frame

    addresses = range(7001, 7071)
    sources = [register(3001), *(register(address, "float32", enron=True) for address in addresses)]
    async with UnrulyModbus(flow_computer, rtu="rtu" in protocol) as plc:
        device = modbus(plc.port, protocol=protocol, timeout=SHORT)
        async with reading(replace(device, timeout=5), sources, clock) as reader:
            assert values(await reader.read()) == [3001, *addresses]
        async with reading(device, [register(7001, "float32")], clock) as reader:
            with pytest.raises(DeviceFault, match="try enron = true"):
                await reader.read()


async def test_modulo_10000_totals(modbus_server, clock):
    sources = [
        register(0, "mod10000", length=2),
        register(0, "mod10000", length=3, order="CDAB"),
        register(3, "mod10000_signed", length=2),
        register(3, "mod10000", length=2),
        register(2, "mod10000_signed", length=2),
    ]
    with modbus_server() as plc:
        plc.set("holding", 0, ">3H2h", 1234, 5678, 30_000, -1234, -5678)
        async with reading(modbus(plc.port), sources, clock) as reader:
            assert values(await reader.read()) == [12_345_678, 3_000_056_781_234, -12_345_678, None, None]


async def test_a_half_open_connection_is_replaced(clock):
    def deaf_on_the_first_connection(_, frame):
        return frame if plc.connections > 1 else None

    async with (
        UnrulyModbus(deaf_on_the_first_connection) as plc,
        reading(modbus(plc.port, timeout=SHORT), [register(7)], clock) as reader,
    ):
        assert (await attempts(reader, 4))[-1] == [7]


async def test_a_delicate_device_gets_its_pauses_and_small_requests():
    settings = {"pause_after_connect": 0.3, "pause_between_requests": 0.05, "max_registers": 4, "max_hole": 0}
    sources = [register(address) for address in (0, 1, 2, 3, 4, 6)]
    async with UnrulyModbus() as plc, reading(modbus(plc.port, **settings), sources, Clock()) as reader:
        began = asyncio.get_running_loop().time()
        assert values(await reader.read()) == [0, 1, 2, 3, 4, 6]
    assert [(a.address, a.count) for a in plc.asked] == [(0, 4), (4, 1), (6, 1)]
    assert plc.asked[0].time - began >= 0.3
    assert all(later.time - earlier.time >= 0.05 for earlier, later in pairwise(plc.asked))
