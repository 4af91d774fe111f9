"""Against asyncua's server, which keeps quiet about things that node-opcua announces."""

import asyncio

import pytest
from asyncua import Server, ua

from monitor.protocols.driver import DeviceFault
from monitor.protocols.opcua.device import NodeSource, OpcUaDevice
from monitor.protocols.opcua.reader import CHECK_UP_EVERY
from tests.support.collecting import GIVE_UP_AFTER, reading, until, values
from tests.support.needs import free_port


@pytest.mark.slow
async def test_a_value_is_repeated_only_while_the_subscription_can_be_believed(clock):
    async def change(value):
        """Until the server has sent it, and then a keep-alive."""
        [sender] = server.iserver.subscription_service.subscriptions.values()
        sent = sender._notification_seq
        await speed.write_value(value)
        await until(lambda: sender._notification_seq > sent)
        await asyncio.sleep(0.2)
        return sender

    server, url = Server(), f"opc.tcp://127.0.0.1:{free_port()}"
    await server.init()
    server.set_endpoint(url)
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    speed = await server.nodes.objects.add_variable("ns=1;s=speed", "1:speed", 1.0)
    device = OpcUaDevice(name="plc", url=url, security="none", mode="subscribe", scan=0.05)
    async with server, reading(device, [NodeSource(device="plc", node="ns=1;s=speed")], clock) as reader:
        assert values(await reader.read()) == [1]
        sender = await change(2.0)
        assert values(await reader.read()) == [2]

        sender._notification_seq += 1  # a message is lost
        with pytest.raises(DeviceFault, match="dropped the subscription"):
            async with asyncio.timeout(GIVE_UP_AFTER):
                while await reader.read():
                    await asyncio.sleep(0.02)

        assert values(await reader.read()) == [2]
        await change(3.0)
        del server.iserver.aspace[speed.nodeid]  # with no word to its subscribers
        assert values(await reader.read()) == [3]
        clock.advance(CHECK_UP_EVERY)
        await asyncio.sleep(0.3)
        assert [values(await reader.read()) for _ in range(2)] == [[None], [None]]
