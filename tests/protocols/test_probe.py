from monitor.protocols.probe import probe
from tests.support.collecting import modbus, plant_of, register
from tests.support.unruly import UnrulyModbus, exception


async def test_an_address_at_which_the_device_was_busy_earns_no_advice(clock):
    def busy_at_first(asked, frame):
        return exception(frame, 6) if (asked.address, asked.count) == (200, 1) else frame

    async with UnrulyModbus(busy_at_first) as plc:
        [probed] = await probe(plant_of([modbus(plc.port)], [register(1), register(200)]), clock)
    assert "device busy" in probed.scan.marks[1].text
    assert probed.hints == {}
