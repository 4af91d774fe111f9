"""An OPC UA server built on node-opcua, with encryption, passwords and nodes that a test can set."""

import json
import os
import signal
import subprocess
from pathlib import Path

from tests.support.needs import free_port, program
from tests.support.npm import npm_install

NAMESPACE = "urn:simulated:plc"
SCRIPT = Path(__file__).with_name("node_opcua_server.js")
_TYPES = {bool: "Boolean", int: "Int32", float: "Double", str: "String", type(None): "Null"}


def node(name):
    """As a config writes it."""
    return f"nsu={NAMESPACE};s={name}"


class NodeOpcUa:
    """`with NodeOpcUa(tmp_path) as plc: plc.start({"L1.Speed": 100.0}, users={"edge": "secret"})`.

    The process is slow to start, so it can `stop` its server and `start` another on the same port.
    """

    def __init__(self, folder, port=None):
        self.folder = folder
        self.port = port or free_port()
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self._listening = False

    def __enter__(self):
        modules = npm_install("node-opcua@2.182.2") / "node_modules"
        self.process = subprocess.Popen(
            [program("node", "nodejs"), SCRIPT],
            env=os.environ | {"NODE_PATH": str(modules), "XDG_CONFIG_HOME": str(self.folder)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()

    def start(self, values, namespaces=(NAMESPACE,), **options):
        """The values go in the last namespace. For the options, see `start` in the script."""
        self.stop()
        variables = [_variable(name, value) for name, value in values.items()]
        self.tell(
            "start",
            folder=str(self.folder),
            port=self.port,
            namespaces=namespaces,
            variables=variables,
            **options,
        )
        self._listening = True
        return self

    def stop(self):
        if self._listening:
            self.tell("stop")
        self._listening = False

    def freeze(self):
        """It keeps its connections, and answers nothing until `thaw`."""
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def set(self, name, value, **details):
        """Adds the node if need be. The details are `type`, `status` and `stamp`."""
        self.tell("set", **_variable(name, value) | details)

    def fingerprint(self):
        return self.tell("fingerprint").replace(":", "")

    def tell(self, command, **options):
        print(json.dumps({"command": command, **options}), file=self.process.stdin, flush=True)
        for line in self.process.stdout:
            if line.startswith("={"):
                reply = json.loads(line[1:])
                assert "error" not in reply, reply["error"]
                return reply["result"]
        raise AssertionError("the node-opcua server has ended")


def _variable(name, value):
    kind = type(value[0] if isinstance(value, list) else value)
    return {"name": name, "value": value, "type": _TYPES[kind], "status": "Good"}
