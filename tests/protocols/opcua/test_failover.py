import asyncio

import pytest

from monitor.protocols.driver import DeviceFault
from monitor.protocols.opcua.failover import RETURN_AFTER
from tests.support.collecting import GIVE_UP_AFTER, reading, values
from tests.support.odd_opcua import NAMESPACES

pytestmark = pytest.mark.system


async def test_the_backup_stands_in_until_the_primary_is_back(odd, plc, clock):
    source = odd.set("speed", 1.0)
    plc.start({"speed": 2.0}, namespaces=["urn:simulated:spare", NAMESPACES[0]])
    async with reading(odd.device(backup_url=plc.url), [source], clock) as reader:
        assert values(await reader.read()) == [1]
        odd.say(level=1)
        answer = await reader.read()
        assert values(answer) == [2]
        assert answer.notice.startswith("reading from backup_url")

        odd.reset()
        assert values(await reader.read()) == [2]
        async with asyncio.timeout(GIVE_UP_AFTER):
            while values(await reader.read()) != [1]:
                clock.advance(RETURN_AFTER / 4)
                await asyncio.sleep(0.02)
        clock.advance(RETURN_AFTER)
        assert values(await reader.read()) == [1]
        assert plc.tell("counts")["sessions"] == 0

        odd.say(state=3)
        plc.stop()
        with pytest.raises(DeviceFault, match=r"Suspended, not Running; and backup_url: .* refused"):
            await reader.read()
        odd.reset()
        assert values(await reader.read()) == [1]


@pytest.mark.parametrize("flaw", ["level", "values"])
async def test_the_backup_stands_in_for_a_primary_that_answers_badly(odd, plc, clock, flaw):
    source = odd.set("speed", 1.0, status="BadNoCommunication" if flaw == "values" else "Good")
    odd.say(level=100 if flaw == "level" else 255)
    plc.start({"speed": 2.0}, namespaces=["urn:simulated:spare", NAMESPACES[0]])
    async with (
        reading(odd.device(backup_url=plc.url), [source], clock) as reader,
        asyncio.timeout(GIVE_UP_AFTER),
    ):
        while values(answer := await reader.read()) != [2]:
            await asyncio.sleep(0.02)
    assert ("ServiceLevel" if flaw == "level" else "all of its values are bad") in answer.notice
