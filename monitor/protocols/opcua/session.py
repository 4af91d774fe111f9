"""One connection to a server, with its session. Each reconnection gets a fresh one.

asyncua's `Client.connect` is not used: its supervisor takes a one-second stall for a dead server, and
its handshake needs parts of the server's replies that many servers leave out.
"""

import asyncio
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

from asyncua import Client, ua
from asyncua.crypto import security_policies
from asyncua.ua import uaerrors
from cryptography.exceptions import InvalidSignature

from monitor.plant.errors import InputError
from monitor.protocols.opcua.certificates import Identity
from monitor.protocols.opcua.device import OpcUaDevice
from monitor.protocols.opcua.discovery import HANDSHAKE_ENDED, MODES, Endpoint, logins_of, matching
from monitor.protocols.opcua.login import UserIdentity
from monitor.protocols.opcua.trust_store import ServerCertificate, first_certificate

SESSION_TIMEOUT = 30.0
"""Short, so that a PLC with few sessions soon frees the one of a daemon that lost power."""
CLOSE_WITHIN = 1.0
MOST_NODES = 5000
"""In one request, where the server states no limit."""

_URI = "urn:woolwatch"
_RENEW_AFTER = 0.75
"""Of a channel's lifetime (OPC 10000-4, 5.5.2.1)."""
_TOO_MUCH = (
    uaerrors.BadTooManyOperations,
    uaerrors.BadRequestTooLarge,
    uaerrors.BadResponseTooLarge,
    uaerrors.BadEncodingLimitsExceeded,
)
_WRONG_WAY_TO_LOG_IN = (uaerrors.BadIdentityTokenInvalid, uaerrors.BadSecurityPolicyRejected)


class ChannelRefused(Exception):
    """The server ended the handshake on seeing our certificate, and gave no status."""


@dataclass(frozen=True)
class Ticket:
    """What it takes to activate a session, also from another connection."""

    token: ua.NodeId
    nonce: bytes
    logins: Sequence[ua.UserTokenPolicy]
    server_certificate: bytes


class Session:
    def __init__(self, device: OpcUaDevice, endpoint: Endpoint) -> None:
        self._device = device
        self._endpoint = endpoint
        self._client = Client(endpoint.url, device.timeout)
        self._uri = _URI
        self._policy: Any = self._client.security_policy
        self._renewal: asyncio.Task[None] | None = None
        self.services = self._client.uaclient
        self.most_nodes = MOST_NODES
        self.ticket: Ticket | None = None
        """Of a session that is open on the server, as far as we know."""
        self.password_is_readable = False

    def secure(self, client: Identity, server: ServerCertificate) -> None:
        self._uri = client.uri or _URI
        kind = getattr(security_policies, f"SecurityPolicy{self._device.policy}")
        self._policy = kind(server, client.certificate, client.key, MODES[self._device.security])
        self._client.security_policy = self._policy
        self.services.set_security(self._policy)

    async def open(self, login: UserIdentity, abandoned: Ticket | None) -> None:
        self.ticket = abandoned
        await self._client.connect_socket()
        await self._client.send_hello()
        try:
            await self._client.open_secure_channel()
        except HANDSHAKE_ENDED:
            raise (ConnectionError if self._device.security == "none" else ChannelRefused) from None
        if abandoned:
            await self._close_abandoned(login, abandoned)
        await self._activate(login, await self._create(login))
        self._renewal = asyncio.create_task(self._renew_channel())
        [limit] = await self.values([ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead])
        self.most_nodes = min(limit, MOST_NODES) if isinstance(limit, int) and limit > 0 else MOST_NODES

    async def close(self, *, politely: bool) -> None:
        """A polite close frees the session on the server. Without one, `ticket` stays."""
        protocol = self.services.protocol
        try:
            if politely and protocol and not protocol.is_closed:
                with suppress(Exception):
                    async with asyncio.timeout(CLOSE_WITHIN):
                        await self._take_leave()
        finally:
            if self._renewal:
                self._renewal.cancel()
            if protocol and protocol.transport:
                protocol.transport.abort()
            with suppress(Exception), plain_cancellation():
                await self.services.close_session(True)  # it reaches nobody, but ends the publishing task

    async def read(self, nodes: Sequence[ua.ReadValueId], *, stamped: bool = False) -> list[ua.DataValue]:
        """In as many requests as the server needs, also where it does not own up to its limit."""
        stamps = ua.TimestampsToReturn.Source if stamped else ua.TimestampsToReturn.Neither
        results: list[ua.DataValue] = []
        while some := list(nodes[len(results) : len(results) + self.most_nodes]):
            try:
                found = await self.services.read(
                    ua.ReadParameters(
                        MaxAge=1000 * self._device.max_age, TimestampsToReturn=stamps, NodesToRead=some
                    )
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
        return [good_value(r) for r in await self.read([value_of(standard(n)) for n in standard_nodes])]

    async def _create(self, login: UserIdentity) -> Ticket:
        policy, nonce = self._policy, secrets.token_bytes(32)
        created = await self.services.create_session(
            ua.CreateSessionParameters(
                ClientDescription=ua.ApplicationDescription(
                    ApplicationUri=self._uri,
                    ProductUri=_URI,
                    ApplicationName=ua.LocalizedText("woolwatch"),
                    ApplicationType=ua.ApplicationType.Client,
                ),
                EndpointUrl=self._endpoint.url,
                SessionName="woolwatch",
                ClientNonce=nonce,
                ClientCertificate=policy.host_certificate or (login.identity and login.identity.der),
                RequestedSessionTimeout=1000 * max(SESSION_TIMEOUT, 3 * self._device.scan),
            )
        )
        # Where the reply leaves something out, what discovery told stands in for it.
        server = first_certificate(created.ServerCertificate or b"") or self._endpoint.certificate
        logins = logins_of(matching(self._device, created.ServerEndpoints or ())) or self._endpoint.logins
        self.ticket = Ticket(created.AuthenticationToken, created.ServerNonce or b"", logins, server)
        if policy.host_certificate:
            if server != self._endpoint.certificate:
                raise InputError("the server's certificate in the session is not the one that is trusted")
            try:
                signature = created.ServerSignature.Signature or b""
                policy.asymmetric_cryptography.verify(policy.host_certificate + nonce, signature)
            except InvalidSignature:
                raise InputError("the server's signature does not fit its certificate") from None
        return self.ticket

    async def _activate(self, login: UserIdentity, ticket: Ticket) -> None:
        policy, server = self._policy, ticket.server_certificate
        ways = login.usable(ticket.logins, policy.URI, server)
        for way in ways:
            proof = login.proof(way, server, ticket.nonce)
            proof.ClientSignature = ua.SignatureData(
                Algorithm=policy.AsymmetricSignatureURI
                or security_policies.SecurityPolicyBasic256Sha256.AsymmetricSignatureURI,
                Signature=policy.asymmetric_cryptography.signature(server + ticket.nonce),
            )
            try:
                activated = await self.services.activate_session(proof)
            except _WRONG_WAY_TO_LOG_IN:
                if way is ways[-1]:
                    raise
            else:
                self.ticket = replace(ticket, nonce=activated.ServerNonce or b"")
                encrypted = self._device.security == "sign-and-encrypt"
                self.password_is_readable = login.is_readable(way) and not encrypted
                return

    async def _close_abandoned(self, login: UserIdentity, ticket: Ticket) -> None:
        """A broken link leaves its session on the server, which may allow only two."""
        self.ticket = None  # a server that chokes on an old session must not be shown it for ever
        if self._device.security == "none" or ticket.server_certificate == self._endpoint.certificate:
            self.services.session.restore_authentication_token(ticket.token)
            with suppress(uaerrors.UaStatusCodeError):  # it has timed out, or the server has restarted
                await self._activate(login, ticket)
                await self.services.close_session(True)
            self.services.session.reset_authentication_token()
        self.ticket = None

    async def _take_leave(self) -> None:
        with plain_cancellation():
            if self.services.has_session:
                await self.services.close_session(True)
                self.ticket = None
            await self.services.close_secure_channel()

    async def _renew_channel(self) -> None:
        with suppress(Exception):  # the next read fails too, and tells why
            while True:
                await asyncio.sleep(_RENEW_AFTER * self._client.secure_channel_timeout / 1000 or CLOSE_WITHIN)
                await self._client.open_secure_channel(renew=True)
                self.services.revolve_security_token()


@contextmanager
def plain_cancellation() -> Iterator[None]:
    """A cancel that meets an answer leaves asyncua as a subclass, which Python 3.11 takes for a failure."""
    try:
        yield
    except asyncio.CancelledError:
        raise asyncio.CancelledError from None


def standard(number: int) -> ua.NodeId:
    """A node that the standard defines, by its number."""
    return ua.NodeId(ua.Int32(number))


def value_of(node: ua.NodeId) -> ua.ReadValueId:
    """The request for a node's value."""
    return ua.ReadValueId(NodeId=node, AttributeId=ua.AttributeIds.Value)


def is_good(result: ua.DataValue) -> bool:
    return result.StatusCode is None or result.StatusCode.is_good()


def good_value(result: ua.DataValue) -> object:
    return result.Value.Value if result.Value and is_good(result) else None
