"""Node-RED doing the same job: Modbus floats to InfluxDB, once a second."""

import json

from tests.support.needs import free_port, program
from tests.support.npm import npm_install

_DECODE = """
const parts = context.get("parts") || [];
parts[msg.place] = msg.responseBuffer.buffer;
context.set("parts", parts);
if (msg.place < LAST) return null;
const bytes = Buffer.concat(parts), fields = {};
for (let i = 0; i < bytes.length / 4; i++) fields["s" + i] = bytes.readFloatBE(4 * i);
return { payload: fields };
"""


def command(folder, port, signals, influx):
    peers = npm_install("node-red@4.1", "node-red-contrib-modbus@5.23.3", "node-red-contrib-influxdb@0.7.0")
    blocks = [(address, min(124, 2 * signals - address)) for address in range(0, 2 * signals, 124)]
    asks = [
        {"place": place, "payload": {"fc": 3, "unitid": 1, "address": address, "quantity": count}}
        for place, (address, count) in enumerate(blocks)
    ]
    chain = [
        {"type": "inject", "repeat": "1", "props": []},
        {"type": "function", "func": f"return [{json.dumps(asks)}];", "outputs": 1},
        {"type": "modbus-flex-getter", "server": "plc", "keepMsgProperties": True},
        {"type": "function", "func": _DECODE.replace("LAST", str(len(asks) - 1)), "outputs": 1},
        {"type": "influxdb out", "influxdb": "influx", "measurement": "scan"},
    ]
    flow = [
        {"id": "tab", "type": "tab"},
        {
            "id": "plc",
            "type": "modbus-client",
            "clienttype": "tcp",
            "tcpHost": "127.0.0.1",
            "tcpPort": port,
            "tcpType": "DEFAULT",
            "unit_id": 1,
            "bufferCommands": True,
            "commandDelay": 1,
            "clientTimeout": 1000,
            "reconnectTimeout": 2000,
            "parallelUnitIdsAllowed": True,
        },
        {
            "id": "influx",
            "type": "influxdb",
            "hostname": "127.0.0.1",
            "port": influx.port,
            "protocol": "http",
            "database": "peer",
            "influxdbVersion": "1.x",
        },
        *(
            {
                **node,
                "id": f"n{number}",
                "z": "tab",
                "x": 0,
                "y": 0,
                "wires": [[f"n{number + 1}"]] * (number < 4),
            }
            for number, node in enumerate(chain)
        ),
    ]
    influx.query("CREATE DATABASE peer")
    folder.mkdir()
    (folder / "flows.json").write_text(json.dumps(flow))
    settings = {
        "uiHost": "127.0.0.1",
        "uiPort": free_port(),
        "httpAdminRoot": False,
        "httpNodeRoot": False,
        "flowFile": "flows.json",
        "telemetry": {"enabled": False, "updateNotification": False},
    }
    (folder / "settings.js").write_text(f"module.exports = {json.dumps(settings)};")
    return program("node", "nodejs"), peers / "node_modules/node-red/red.js", "--no-telemetry", "-u", folder
