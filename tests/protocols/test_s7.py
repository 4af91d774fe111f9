import asyncio
import struct
import subprocess
import sys

import pytest
from snap7 import SrvArea

from monitor.config.loader import load_plant
from monitor.plant.errors import InputError
from monitor.plant.site import Plant
from monitor.protocols.driver import DeviceFault
from monitor.store.codec import decode, encode
from tests.support.collecting import reading, values
from tests.support.needs import free_port
from tests.support.s7 import s7_server


@pytest.fixture(scope="module")
def server():
    with s7_server() as cpu:
        yield cpu


@pytest.fixture
def cpu(server):
    server.mode, server.permits_reads, server.reads = None, True, 0
    server.block(5, struct.pack(">hf", 3, 45.5))
    return server


@pytest.fixture
def load(tmp_path):
    def load(*signals, port=102, timeout="10 s"):
        (tmp_path / "plant.toml").write_text(
            'site = { name = "Simulated", timezone = "UTC" }\n'
            f'devices.plc = {{ protocol = "s7", host = "127.0.0.1", port = {port}, timeout = "{timeout}" }}\n'
            + "".join(
                f'lines.L1.extra.s{n} = {{ device = "plc", {keys} }}\n' for n, keys in enumerate(signals)
            )
        )
        return load_plant(tmp_path / "plant.toml")

    return load


@pytest.fixture
def reader_of(load, cpu, clock):
    def reader_of(*signals, **settings):
        plant = load(*signals, **{"port": cpu.port} | settings)
        assert decode(Plant, encode(plant)) == plant
        return reading(plant.devices["plc"], [*plant.signals.values()], clock)

    return reader_of


def at(address, kind):
    return f'address = "{address}", type = "{kind}"'


FLOAT = at("DB5.DBD2", "float32")


async def test_each_type_and_area_is_read(cpu, reader_of):
    cpu.block(
        7, struct.pack(">hHiIfdbBBB6s", -2, 65535, -70000, 2**32 - 1, 1.5, 1e-3, -1, 8, 6, 4, b"45.3xx")
    )
    cpu.block(0, struct.pack(">Hf", 0x0200, 2.5), SrvArea.MK)
    cpu.block(0, b"\x01\x02", SrvArea.PE)
    expected = {
        at("DB7.DBW0", "Int"): -2,
        at("DB7.DBW2", "uint16"): 65535,
        at("db7.dbd4", "DINT"): -70000,
        at("DB7.DBD8", "uint32"): 2**32 - 1,
        at("%DB7.DBD12", "Real"): 1.5,
        at("DB7.DBX16.0", "LReal"): 1e-3,
        at("DB7.DBB24", "int8"): -1,
        'address = "DB7.DBX25.3"': 1,
        'address = "DB7.DBX25.2"': 0,
        at("DB7.DBB26", "string") + ", length = 6, from_text = true": "45.3",
        at("DB7.DBB2", "string") + ", length = 6, from_text = true": None,
        at("MD2", "float32"): 2.5,
        'address = "M0.1"': 1,
        at("EW0", "word"): 258,
    }
    async with reader_of(*expected) as reader:
        assert values(await reader.read()) == [*expected.values()]
    assert cpu.reads == 3


async def test_a_long_block_takes_few_requests_and_no_value_is_cut(cpu, reader_of):
    cpu.block(8, struct.pack(">300f", *range(300)))
    async with reader_of(*(at(f"DB8.DBD{4 * n}", "float32") for n in range(300))) as reader:
        assert values(await reader.read()) == [*range(300)]
    assert cpu.reads == 3  # of 462 bytes at most


async def test_a_wrong_address_costs_only_itself_and_is_read_once_it_exists(cpu, reader_of):
    missing = [at(f"DB9.DBW{2 * n}", "int16") for n in range(4)]
    async with reader_of(at("DB5.DBW0", "int16"), FLOAT, at("DB5.DBD6", "float32"), *missing) as reader:
        for _ in range(2):
            cpu.reads = 0
            answer = await reader.read()
            assert values(answer) == [3, 45.5, *[None] * 5]
        assert cpu.reads == 3
        assert "Optimized block access" in answer.marks[2].text
        cpu.block(9, struct.pack(">4h", 1, 2, 3, 4))
        for _ in range(3):
            answer = await reader.read()
        assert values(answer) == [3, 45.5, None, 1, 2, 3, 4]


async def test_a_cpu_in_stop_gives_no_values_and_a_redundant_one_runs(cpu, reader_of):
    async with reader_of(FLOAT) as reader:
        for running in (0x08, 0x09, 0x48):
            cpu.mode = running
            assert values(await reader.read()) == [45.5]
        cpu.mode = 0x84
        with pytest.raises(DeviceFault, match="is in STOP"):
            await reader.read()


async def test_a_cpu_that_falls_silent_is_given_up_and_read_again(cpu, reader_of, monkeypatch):
    async with reader_of(FLOAT, timeout="0.5 s") as reader:
        assert values(await reader.read()) == [45.5]
        with monkeypatch.context() as patch, pytest.raises(DeviceFault, match="no answer"):
            patch.setattr(cpu, "_handle_read_area", lambda request, address: None)
            await reader.read()
        assert values(await reader.read()) == [45.5]


async def test_the_usual_causes_are_named(cpu, reader_of):
    async def cause(**settings):
        async with reader_of(FLOAT, **settings) as reader:
            with pytest.raises(DeviceFault) as fault:
                await reader.read()
        return str(fault.value)

    cpu.permits_reads = False
    assert "PUT/GET" in await cause()
    assert "connection refused" in await cause(port=free_port())

    async def hang_up(incoming, back):
        await incoming.read(100)
        back.close()

    async def say_nothing(incoming, back):
        await incoming.read()
        back.close()

    for serve, timeout, words in [(hang_up, "10 s", "rack 0, slot 1"), (say_nothing, "50 ms", "no answer")]:
        async with await asyncio.start_server(serve, "127.0.0.1", 0) as other:
            assert words in await cause(port=other.sockets[0].getsockname()[1], timeout=timeout)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (at("DB5.DBW4", "float32"), "holds no float32"),
        (at("DB5.DBD4", "bool"), "holds no bool"),
        (at("DB5.DBX4.1", "int16"), "holds no int16"),
        (at("DB5.DBX4.8", "bool"), "give an address such as"),
        (at("DB0.DBD4", "real"), "numbered from 1"),
        (at("DB5.DBD4", "float"), "did you mean float"),
        ('address = "DB5.DBD4"', "type is missing"),
        (at("DB5.DBB4", "string") + ", length = 4", "from_text = true"),
        (at("DB5.DBB4", "string") + ", from_text = true", "needs its length"),
        ('tag = "Speed"', "tag is for EtherNet/IP, and plc speaks S7"),
    ],
)
def test_a_wrong_address_says_how_to_mend_it(load, keys, words):
    with pytest.raises(InputError, match=words):
        load(keys)


def test_a_plant_loads_no_library_of_a_protocol_that_it_does_not_read():
    code = "import sys, monitor.daemon.daemon; print({'snap7', 'pylogix', 'asyncua'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
