"""Reaching a server: trust, our certificate and the login, and plain words for each way that fails."""

import asyncio
import logging
import shlex
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager
from datetime import datetime
from pathlib import Path

from asyncua import ua
from asyncua.ua import uaerrors

from monitor.plant.clock import Clock
from monitor.plant.devices import Device
from monitor.plant.errors import InputError
from monitor.protocols.driver import DeviceFault, cause_of
from monitor.protocols.opcua.certificates import Certificates, expiry, read_identity
from monitor.protocols.opcua.device import OpcUaDevice
from monitor.protocols.opcua.discovery import Endpoint, NotListed, discover
from monitor.protocols.opcua.login import UserIdentity
from monitor.protocols.opcua.session import ChannelRefused, Session, Ticket, plain_cancellation
from monitor.protocols.opcua.trust_store import ServerCertificate, TrustStore, fingerprint

log = logging.getLogger(__name__)

RETRY = 0.5
RETRY_REFUSED = 5.0
"""Slower, because a server logs each refusal, and its handshake is costly for a PLC."""

_LOGIN_REFUSALS = ("BadUserAccessDenied", "BadIdentityToken", "BadUserSignatureInvalid")
_CERTIFICATE_REFUSALS = ("BadSecurityChecksFailed", "BadCertificate")
_READABLE = (
    'the password travels readable, as the server does not encrypt it; use security = "sign-and-encrypt"'
)


class Connector:
    def __init__(
        self, device: OpcUaDevice, data_dir: Path, devices: Mapping[str, Device], clock: Clock
    ) -> None:
        """`devices` are all of the plant's."""
        self.device = device
        self.certificates = Certificates(data_dir)
        self.trust_store = TrustStore(device, data_dir, devices)
        self._clock = clock
        self._abandoned: Ticket | None = None
        self._in_use: list[tuple[str, datetime, str]] = []
        """Each certificate's name and end, and how to renew it."""

    async def connect(self) -> Session:
        self._in_use = []
        with self._reaching():
            login = await self._login()
            endpoint = await discover(self.device)
            session = Session(self.device, endpoint)
            if self.device.security != "none":
                await self._secure(session, _certificate_of(endpoint))
            try:
                await session.open(login, self._abandoned)
            except BaseException as error:
                await self.disconnect(session, politely=not isinstance(error, TimeoutError))
                raise
        return session

    async def disconnect(self, session: Session, *, politely: bool = True) -> None:
        await session.close(politely=politely)
        self._abandoned = session.ticket

    @asynccontextmanager
    async def connected(self) -> AsyncIterator[Session]:
        session = await self.connect()
        try:
            with self.explaining():
                yield session
        finally:
            await self.disconnect(session)

    async def server_certificate(self) -> ServerCertificate:
        with self._reaching():
            return _certificate_of(await discover(self.device))

    def notices(self, session: Session) -> list[str]:
        readable = [_READABLE] if session.password_is_readable else []
        return readable + self._expiring()

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Whatever a server or its network does becomes a `DeviceFault`."""
        try:
            with plain_cancellation():
                yield
        except (DeviceFault, InputError):
            raise
        except ChannelRefused:
            raise self._certificate_refusal("it ends the handshake") from None
        except uaerrors.UaStatusCodeError as error:
            raise self._refusal(ua.StatusCode(error.code)) from None
        except Exception as error:  # asyncua raises all kinds on a message that it cannot parse
            log.debug("%s failed", self.device.name, exc_info=True)
            raise DeviceFault(f"{self.device.url}: {_cause(error)}", retry_in=RETRY) from error

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            with self.explaining():
                yield
        except InputError as error:  # such as a missing password, which may be there next time
            raise DeviceFault(str(error), retry_in=RETRY_REFUSED) from None

    async def _login(self) -> UserIdentity:
        device = self.device
        if not (device.user_certificate and device.user_key):
            return UserIdentity(
                username=device.username, password=device.password.reveal() if device.password else ""
            )
        user = await asyncio.to_thread(read_identity, device.user_certificate, device.user_key)
        self._in_use.append(("user_certificate", user.certificate.not_valid_after_utc, "replace it"))
        return UserIdentity(identity=user)

    async def _secure(self, session: Session, server: ServerCertificate) -> None:
        client = await asyncio.to_thread(self.certificates.client, self._clock.now())
        renew = f"delete {self.certificates.client_file} to have a new one made, and trust that on the server"
        self._in_use.append(("woolwatch's client certificate", client.certificate.not_valid_after_utc, renew))
        if not await asyncio.to_thread(self.trust_store.trusts, server.der):
            state = "has changed" if self.trust_store.has_changed() else "is not trusted"
            if owners := self.trust_store.owners(server.der):
                state += f", and is that of {' and '.join(owners)}, so check the url"
            raise InputError(
                f"the server's certificate {state}; if its SHA-256 fingerprint is right, run:"
                f" {self.trust_command} --fingerprint {fingerprint(server.der)}"
            )
        renew = f"renew it, then run: {self.trust_command}"
        self._in_use.append(("the server's certificate", server.valid_until, renew))
        session.secure(client, server)

    @property
    def trust_command(self) -> str:
        command = f"woolwatch trust {shlex.quote(self.device.name)}"
        return f"{command} --backup" if self.device.is_backup else command

    def _expiring(self) -> list[str]:
        ends = ((name, expiry(end, self._clock.now()), mend) for name, end, mend in self._in_use)
        return [f"{name} {end}: {mend}" for name, end, mend in ends if end]

    def _refusal(self, code: ua.StatusCode) -> DeviceFault:
        status = code.name
        if status.startswith(_LOGIN_REFUSALS):
            device = self.device
            mend = "it wants a username and password, or a user_certificate"
            if device.user_certificate or device.username:
                mend = (
                    f"check the {'user_certificate' if device.user_certificate else 'username and password'}"
                )
            return DeviceFault(f"the server refuses the login ({status}); {mend}", retry_in=RETRY_REFUSED)
        if status.startswith(_CERTIFICATE_REFUSALS) and self.device.security != "none":
            return self._certificate_refusal(status)
        return DeviceFault(f"{self.device.url} answered {status}: {code.doc.rstrip('.')}", retry_in=RETRY)

    def _certificate_refusal(self, how: str) -> DeviceFault:
        mends = [f"trust {self.certificates.public_file} on the server", *self._expiring()]
        reason = f"the server refuses our certificate ({how}); {'; '.join(mends)}"
        return DeviceFault(reason, retry_in=RETRY_REFUSED)


def _certificate_of(endpoint: Endpoint) -> ServerCertificate:
    if not endpoint.certificate:
        raise InputError("the server presents no certificate")
    return ServerCertificate.of(endpoint.certificate)


def _cause(error: Exception) -> str:
    """Never in the library's own words, which tell a user nothing."""
    if isinstance(error, NotListed):
        return str(error)
    if isinstance(error, ConnectionError) and not error.errno:
        return "the server closed the connection"
    if isinstance(error, OSError):
        return cause_of(error)
    return "the server's reply cannot be understood"
