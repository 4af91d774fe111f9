import subprocess
import sys
from dataclasses import replace

from monitor.plant.measurements.scans import Quality
from monitor.plant.settings import SignalAlarms
from monitor.protocols.collectors import collectors
from monitor.protocols.opcua.device import NodeSource, OpcUaDevice
from tests.support.collecting import collecting, is_good, modbus, plant_of, register, signal, until
from tests.support.unruly import UnrulyModbus


def units(port, **settings):
    devices = [modbus(port, name=f"u{unit}", unit_id=unit, **settings) for unit in (1, 2, 3)]
    return plant_of(devices, [register(5, device=device.name) for device in devices])


def test_units_behind_one_address_share_a_collector_and_unused_devices_get_none(clock):
    devices = [
        modbus(1, name="a"),
        modbus(2, name="b"),
        modbus(1, name="c", unit_id=2),
        modbus(3, name="idle"),
    ]
    sources = [*(register(0, device=name) for name in "abc"), NodeSource(device="ua", node="i=1")]
    plant = plant_of([*devices, OpcUaDevice(name="ua", url="opc.tcp://127.0.0.1:4840")], sources)
    assert [collector.devices for collector in collectors(plant, clock)] == [("a", "c"), ("b",), ("ua",)]


def test_a_spec_changes_only_with_what_its_collector_reads(clock):
    def specs(device, **details):
        signals = [signal(register(0), **details), register(0, device="other")]
        return [each.spec for each in collectors(plant_of([device, modbus(2, name="other")], signals), clock)]

    def unchanged(device, **details):
        return [old == new for old, new in zip(specs(modbus(1)), specs(device, **details), strict=True)]

    assert unchanged(modbus(1), alarms=SignalAlarms(high=5), column="PV") == [True, True]
    assert unchanged(modbus(1), scale=0.1) == [False, True]
    assert unchanged(replace(modbus(1), scan=2)) == [False, True]


def test_a_plant_without_opc_ua_does_not_load_asyncua():
    script = (
        "import sys; from tests.support.collecting import *;"
        "collectors(plant_of([modbus(1)], [register(0)]), Clock())[0].readers();"
        "sys.exit('asyncua' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


async def test_a_plc_that_is_down_at_the_start_and_again_later_is_picked_up_each_time(modbus_server):
    plc = modbus_server()
    async with collecting(plant_of([modbus(plc.port)], [signal(register(0, "int16"), scale=0.1)])) as scans:
        for quality in (Quality.MISSING, Quality.STALE):
            lost = await scans.next(lambda scan: "refused" in (scan.fault or ""))
            assert lost.fault == f"cannot connect to 127.0.0.1:{plc.port}: connection refused"
            assert lost.marks[0].quality is quality
            with plc:
                plc.put("holding", 0, 453)
                await scans.next(lambda scan: scan.values[0] == 45.3)


async def test_a_silent_unit_behind_a_gateway_leaves_the_others_their_rate_on_one_connection():
    async with (
        UnrulyModbus(lambda asked, frame: None if asked.unit == 2 else frame) as gateway,
        collecting(units(gateway.port, timeout=0.5, scan=0.02)) as scans,
    ):
        await until(lambda: sum(scan.device == "u3" and is_good(scan) for scan in scans) >= 40)
    assert gateway.connections == 1
    assert sum(asked.unit == 2 for asked in gateway.asked) <= 3
    assert {(scan.device, scan.values[0]) for scan in scans if is_good(scan)} == {("u1", 5), ("u3", 2005)}
    assert [scan.fault for scan in scans if scan.device == "u2"][-1].startswith("no answer from unit 2")


async def test_a_silent_unit_is_heard_again_when_it_wakes(monkeypatch):
    monkeypatch.setattr("monitor.protocols.modbus.link.SILENT_UNIT_RESTS", 0.1)
    async with (
        UnrulyModbus(lambda asked, frame: None if asked.unit == 2 else frame, rtu=True) as gateway,
        collecting(units(gateway.port, timeout=0.2, protocol="modbus-rtu-over-tcp")) as scans,
    ):
        await until(lambda: sum(asked.unit == 2 for asked in gateway.asked) >= 4)
        gateway.mischief = None
        assert (await scans.next(lambda scan: scan.device == "u2" and is_good(scan))).values[0] == 1005


async def test_a_dead_device_holds_up_no_other_and_a_stop_does_not_wait_for_its_answer():
    async with UnrulyModbus(lambda *_: None) as dead, UnrulyModbus() as alive:
        devices = [modbus(dead.port, name="dead", timeout=3600), modbus(alive.port, scan=0.01)]
        async with collecting(plant_of(devices, [register(0, device="dead"), register(7)])) as scans:
            await until(lambda: len(scans) >= 10 and dead.asked)
    assert {(scan.device, scan.values[0]) for scan in scans} == {("plc", 7)}
