"""asyncua's server, on a thread of its own, with replies that a test may alter on their way out."""

import asyncio
import threading
from copy import deepcopy
from unittest.mock import patch

from asyncua import Server, ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.uaprocessor import UaProcessor

from monitor.plant.clock import Clock
from monitor.protocols.opcua.certificates import Certificates
from monitor.protocols.opcua.device import NodeSource, OpcUaDevice
from tests.support.needs import free_port

NAMESPACES = ["urn:simulated:plc", "urn:simulated:drive"]
POLICIES = ["NoSecurity", "Basic256Sha256_SignAndEncrypt", "Basic256_SignAndEncrypt"]
PASSWORD = "made-up"


class OddOpcUa:
    """It is slow to start, so tests share one, and `reset` it."""

    def __init__(self, folder):
        self.identity = Certificates(folder)
        self.der = self.identity.client(Clock().now()).der
        self.url = f"opc.tcp://127.0.0.1:{free_port()}"
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever)
        self._changes = []

    def __enter__(self):
        send = UaProcessor.send_response

        def send_altered(processor, handle, header, response, *rest):
            for kind, change in self._changes:
                if isinstance(response, kind):
                    change(response := deepcopy(response))
            send(processor, handle, header, response, *rest)

        self._patch = patch.object(UaProcessor, "send_response", send_altered)
        self._patch.start()
        self._thread.start()
        self.do(self._start())
        self.reset()
        return self

    def __exit__(self, *_):
        self.do(self.server.stop())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
        self._patch.stop()

    def do(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def alter(self, kind, change):
        self._changes.append((kind, change))

    def reset(self):
        self._changes = []
        self.say(state=0, level=255, namespaces=NAMESPACES)

    def say(self, *, state=None, level=None, namespaces=None):
        for number, value, kind in (
            (ua.ObjectIds.Server_ServerStatus_State, state, "Int32"),
            (ua.ObjectIds.Server_ServiceLevel, level, "Byte"),
            (ua.ObjectIds.Server_NamespaceArray, namespaces and [*self._standard, *namespaces], "String"),
        ):
            if value is not None:
                self.write(ua.NodeId(number), ua.Variant(value, ua.VariantType[kind]))

    def set(self, name, value, *, kind=None, status="Good", namespace=2):
        """Adds the variable if need be. Gives a source for it."""
        node, variant = ua.NodeId(name, namespace), ua.Variant(value, kind and ua.VariantType[kind])
        if node not in self.server.iserver.aspace:
            self.do(
                self.server.nodes.objects.add_variable(
                    node, f"{namespace}:{name}", variant, datatype=ua.NodeId(variant.VariantType.value)
                )
            )
        self.write(node, variant, status)
        return NodeSource(device="plc", node=f"nsu={NAMESPACES[0]};s={name}")

    def write(self, node, variant, status="Good", attribute=ua.AttributeIds.Value):
        value = ua.DataValue(variant, ua.StatusCode(getattr(ua.StatusCodes, status)))
        self.do(self.server.write_attribute_value(node, value, attribute))

    def device(self, **settings):
        return OpcUaDevice(**{"name": "plc", "url": self.url, "security": "none", "timeout": 10} | settings)

    def get_user(self, _, username=None, password=None, certificate=None):
        return User(role=UserRole.User) if username is None or password == PASSWORD else None

    async def _start(self):
        self.server = Server(user_manager=self)
        await self.server.init()
        self.server.set_endpoint(self.url)
        await self.server.load_certificate(self.identity.public_file)
        await self.server.load_private_key(self.identity.client_file)
        self.server.set_security_policy([ua.SecurityPolicyType[name] for name in POLICIES])
        self._standard = list(await self.server.get_namespace_array())
        await self.server.start()
