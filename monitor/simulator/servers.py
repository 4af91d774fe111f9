"""The simulated plant's two PLCs, on loopback."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import numpy as np
from asyncua import Node, Server, ua
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from monitor.plant.clock import Clock
from monitor.simulator import mineral_wool
from monitor.simulator.files import NAMESPACE, Ports, on_opcua
from monitor.simulator.model import LINES, UNITS, Model

_WRITE_REGISTERS = 16


@asynccontextmanager
async def serving(model: Model, ports: Ports, clock: Clock) -> AsyncIterator[None]:
    """Serve the model over OPC UA and Modbus."""
    logging.getLogger("asyncua").setLevel(logging.ERROR)
    opcua, nodes = await _opcua(ports.opcua)
    count = mineral_wool.FIRST_REGISTER + 2 * len(mineral_wool.SIGNALS)
    registers = SimData(0, count=count, values=0, datatype=DataType.REGISTERS)
    modbus = ModbusTcpServer(SimDevice(id=1, simdata=[registers]), address=("127.0.0.1", ports.modbus))

    async def show_the_present() -> None:
        now = np.array([clock.now()])
        values = np.hstack(
            [*(model.values(line, now) for line in LINES), mineral_wool.values(model.origin, now)]
        )[0]
        await modbus.async_setValues(1, _WRITE_REGISTERS, 0, values.astype(">f4").view(">u2").tolist())
        for place, node in nodes.items():
            await node.write_value(float(values[place]))

    async def play() -> None:
        while True:
            await clock.sleep(1)
            await show_the_present()

    await show_the_present()
    async with opcua:
        await modbus.serve_forever(background=True)
        playing = asyncio.create_task(play())
        try:
            yield
        finally:
            playing.cancel()
            await modbus.shutdown()  # type: ignore[no-untyped-call]


async def _opcua(port: int) -> tuple[Server, dict[int, Node]]:
    """With its nodes, by their place among all lines' values."""
    server = Server()
    await server.init()
    server.set_endpoint(f"opc.tcp://127.0.0.1:{port}")
    server.set_server_name("Simulated line PLC")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    space = await server.register_namespace(NAMESPACE)
    nodes = {}
    for number, line in enumerate(LINES):
        folder = await server.nodes.objects.add_object(space, line)
        for place, name in enumerate(UNITS, number * len(UNITS)):
            if on_opcua(name):
                nodes[place] = await folder.add_variable(f"ns={space};s={line}.{name}", name, 0.0)
    return server, nodes
