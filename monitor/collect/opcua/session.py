"""One connection to a server, with its session. Each reconnection gets a fresh one."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from asyncua import Client, ua
from asyncua.crypto import security_policies
from asyncua.ua import uaerrors
from cryptography import x509

from monitor.collect.opcua.certificates import Identity
from monitor.plant.devices import OpcUaDevice
from monitor.plant.errors import InputError

# It logs a traceback for each failed request. Each change of state is logged once, by the scanner.
logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)

DEFAULT_PORT = 4840
SESSION_TIMEOUT = 30.0
"""Short, so that a PLC with few sessions soon frees the one of a daemon that lost power."""
CLOSE_WITHIN = 1.0
MOST_NODES = 5000
"""In one request, where the server states no limit."""

_MODES = {
    "none": ua.MessageSecurityMode.None_,
    "sign": ua.MessageSecurityMode.Sign,
    "sign-and-encrypt": ua.MessageSecurityMode.SignAndEncrypt,
}
_TOO_MUCH = (
    uaerrors.BadTooManyOperations,
    uaerrors.BadRequestTooLarge,
    uaerrors.BadResponseTooLarge,
    uaerrors.BadEncodingLimitsExceeded,
)


class ChannelRefused(Exception):
    """The server ended the handshake on seeing our certificate, and gave no status."""


@dataclass(frozen=True)
class Ticket:
    """What it takes to reach a session again from another connection."""

    token: ua.NodeId
    nonce: bytes | None
    logins: list[ua.UserTokenPolicy]
    server_certificate: bytes | None


class Session(Client):
    """asyncua's client without its supervisor, whose probe takes a one-second stall for a dead server."""

    _server_nonce: Any

    def __init__(self, device: OpcUaDevice) -> None:
        url = urlsplit(device.url)
        super().__init__(
            (url if url.port else url._replace(netloc=f"{url.netloc}:{DEFAULT_PORT}")).geturl(),
            device.timeout,
        )
        self._device = device
        self.name = self.description = "woolwatch"
        self.application_uri = self.product_uri = "urn:woolwatch"
        self.session_timeout = round(1000 * max(SESSION_TIMEOUT, 3 * device.scan))
        self.most_nodes = MOST_NODES
        self.ticket: Ticket | None = None
        """Of a session that is open on the server, as far as we know."""

    async def server_certificate(self) -> x509.Certificate:
        """Of the endpoint with the configured security. The address that it advertises is ignored."""
        try:
            await self.connect_sessionless()
            endpoint = self._endpoint(await self.get_endpoints())
            await self.close_secure_channel()
        finally:
            self.disconnect_socket()
        if not (chain := endpoint.ServerCertificate):
            raise InputError("the server presents no certificate")
        # Its issuers may follow it. Bytes 2 and 3 of a DER certificate give the length of the rest.
        return x509.load_der_x509_certificate(chain[: 4 + int.from_bytes(chain[2:4])])

    def secure(self, client: Identity, server: x509.Certificate) -> None:
        self.application_uri = client.uri or self.application_uri
        policy = getattr(security_policies, f"SecurityPolicy{self._device.policy}")
        self.security_policy = policy(server, client.certificate, client.key, _MODES[self._device.security])
        self.uaclient.set_security(self.security_policy)

    async def open(self, user: Identity | None, abandoned: Ticket | None) -> None:
        self.ticket = abandoned
        if user:
            self.user_certificate, self.user_private_key = user.certificate, user.key
        elif self._device.username:
            self.set_user(self._device.username)
            self.set_password(self._device.password.reveal() if self._device.password else "")
        await self._open_channel()
        if abandoned:
            await self._close_abandoned(abandoned)
        await self.create_session()
        self._note_ticket()
        await self._activate_with_credentials()
        self._note_ticket()
        self._start_renew_loop()
        [limit] = await self.values([ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead])
        self.most_nodes = min(limit, MOST_NODES) if isinstance(limit, int) and limit > 0 else MOST_NODES

    async def close(self, *, politely: bool) -> None:
        """A polite close frees the session on the server. Without one, `ticket` stays."""
        try:
            if politely and self.uaclient.protocol and not self.uaclient.protocol.is_closed:
                with suppress(Exception):
                    async with asyncio.timeout(CLOSE_WITHIN):
                        if self.uaclient.has_session:
                            await self.uaclient.close_session(True)
                            self.ticket = None
                        await self.close_secure_channel()
        finally:
            for task in filter(None, (self._renew_channel_task, self.uaclient._publish_task)):
                task.cancel()
                task.add_done_callback(lambda done: done.cancelled() or done.exception())
            if self.uaclient.protocol and self.uaclient.protocol.transport:
                self.uaclient.protocol.transport.abort()

    async def read(self, nodes: Sequence[ua.ReadValueId], *, stamped: bool = False) -> list[ua.DataValue]:
        """In as many requests as the server needs, also where it does not own up to its limit."""
        stamps = ua.TimestampsToReturn.Source if stamped else ua.TimestampsToReturn.Neither
        results: list[ua.DataValue] = []
        while some := list(nodes[len(results) : len(results) + self.most_nodes]):
            try:
                found = await self.uaclient.read(
                    ua.ReadParameters(TimestampsToReturn=stamps, NodesToRead=some)
                )
            except _TOO_MUCH:
                if len(some) == 1:
                    raise
                self.most_nodes = (len(some) + 1) // 2
                continue
            if len(found or ()) != len(some):
                raise uaerrors.UaError("the reply does not hold one value for each node")
            results += found
        return results

    async def values(self, standard_nodes: Sequence[int]) -> list[object]:
        """None for any that the server lacks."""
        results = await self.read([value_of(ua.NodeId(ua.Int32(number))) for number in standard_nodes])
        return [
            r.Value.Value if r.Value and (not r.StatusCode or r.StatusCode.is_good()) else None
            for r in results
        ]

    async def _open_channel(self) -> None:
        if self._device.security == "none":
            await self.connect_sessionless()
            self._endpoint(await self.get_endpoints())
            return
        await self.connect_socket()
        await self.send_hello()
        try:
            await self.open_secure_channel()
        except (ConnectionError, AssertionError):  # asyncua asserts that the answer is not a refusal
            raise ChannelRefused from None

    def _endpoint(self, endpoints: Sequence[ua.EndpointDescription]) -> ua.EndpointDescription:
        offered = {_settings(e.SecurityMode, e.SecurityPolicyUri or ""): e for e in endpoints}
        wanted = _settings(_MODES[self._device.security], self._device.policy)
        if wanted not in offered:
            raise InputError(
                f"the server does not offer {wanted}; it offers {'; or '.join(offered) or 'nothing'}"
            )
        return offered[wanted]

    def _note_ticket(self) -> None:
        token = self.uaclient.session.authentication_token
        self.ticket = Ticket(
            token, self._server_nonce, self._policy_ids, self.security_policy.peer_certificate
        )

    async def _close_abandoned(self, ticket: Ticket) -> None:
        """A broken link leaves its session on the server, which may allow only two."""
        secured = self.security_policy.peer_certificate
        self.ticket = None  # a server that chokes on an old session must not be shown it for ever
        if not secured or secured == ticket.server_certificate:
            self.uaclient.session.restore_authentication_token(ticket.token)
            self._server_nonce, self._policy_ids = ticket.nonce, ticket.logins
            self.security_policy.peer_certificate = ticket.server_certificate
            with suppress(uaerrors.UaStatusCodeError):  # it has timed out, or the server has restarted
                await self._activate_with_credentials()
                self._note_ticket()
                await self.uaclient.close_session(True)
            self.uaclient.session.reset_authentication_token()
            self.security_policy.peer_certificate = secured
        self.ticket = None


def value_of(node: ua.NodeId) -> ua.ReadValueId:
    return ua.ReadValueId(NodeId=node, AttributeId=ua.AttributeIds.Value)


def _settings(mode: ua.MessageSecurityMode, policy: str) -> str:
    """An endpoint in the config's words."""
    security = next((name for name, known in _MODES.items() if known == mode), "invalid")
    named = f', policy = "{policy.rpartition("#")[2].replace("_", "")}"'
    return f'security = "{security}"' + ("" if security == "none" else named)
