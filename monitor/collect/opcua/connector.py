"""Reaching a server: trust, our certificate and the login, and plain words for each way that fails."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

from asyncua import ua
from asyncua.ua import uaerrors
from cryptography import x509

from monitor.collect.opcua.certificates import Certificates, expiry, fingerprint, read_identity
from monitor.collect.opcua.session import ChannelRefused, Session, Ticket
from monitor.collect.reader import DeviceFault, cause_of
from monitor.plant.clock import Clock
from monitor.plant.devices import OpcUaDevice
from monitor.plant.errors import InputError

RETRY = 0.5
RETRY_REFUSED = 5.0
"""Slower, because a server logs each refusal, and its handshake is costly for a PLC."""

_LOGIN_REFUSALS = ("BadUserAccessDenied", "BadIdentityToken", "BadUserSignatureInvalid")
_CERTIFICATE_REFUSALS = ("BadSecurityChecksFailed", "BadCertificate")


class Connector:
    def __init__(self, device: OpcUaDevice, data_dir: Path, clock: Clock) -> None:
        self._device = device
        self._clock = clock
        self._certificates = Certificates(data_dir)
        self._abandoned: Ticket | None = None
        self._in_use: list[tuple[str, x509.Certificate, str]] = []

    async def connect(self) -> Session:
        try:
            return await self._connect()
        except InputError as error:  # such as a missing password, which may be there next time
            raise DeviceFault(str(error), retry_in=RETRY_REFUSED) from None

    async def _connect(self) -> Session:
        device, session = self._device, Session(self._device)
        self._in_use = []
        with self.explaining():
            if device.security != "none":
                await self._secure(session)
            user = None
            if device.user_certificate and device.user_key:
                user = await asyncio.to_thread(read_identity, device.user_certificate, device.user_key)
                self._in_use.append(("user_certificate", user.certificate, "replace it"))
            try:
                await session.open(user, self._abandoned)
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

    async def server_certificate(self) -> x509.Certificate:
        with self.explaining():
            return await Session(self._device).server_certificate()

    def expiring(self) -> list[str]:
        now = self._clock.now()
        ends = ((name, expiry(certificate, now), mend) for name, certificate, mend in self._in_use)
        return [f"{name} {end}: {mend}" for name, end, mend in ends if end]

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Whatever a server or its network does becomes a `DeviceFault`."""
        try:
            yield
        except (DeviceFault, InputError):
            raise
        except ChannelRefused:
            raise self._certificate_refusal("it ends the handshake") from None
        except uaerrors.UaStatusCodeError as error:
            raise self._refusal(ua.StatusCode(error.code).name) from None
        except Exception as error:  # asyncua raises all kinds on a message that it cannot parse
            raise DeviceFault(f"{self._device.url}: {cause_of(error)}", retry_in=RETRY) from error

    async def _secure(self, session: Session) -> None:
        name, certificates = self._device.name, self._certificates
        client = await asyncio.to_thread(certificates.client, self._clock.now())
        renew = f"delete {certificates.client_file} to have a new one made, and trust that on the server"
        self._in_use.append(("woolwatch's client certificate", client.certificate, renew))
        server = await self.server_certificate()
        if not certificates.trusts(server):
            state = "has changed" if certificates.has_changed(name) else "is not trusted"
            raise DeviceFault(
                f"the server's certificate {state}; if its SHA-256 fingerprint is right, run:"
                f" woolwatch trust {name} --fingerprint {fingerprint(server)}",
                retry_in=RETRY_REFUSED,
            )
        self._in_use.append(
            ("the server's certificate", server, f"renew it, then run: woolwatch trust {name}")
        )
        session.secure(client, server)

    def _refusal(self, status: str) -> DeviceFault:
        if status.startswith(_LOGIN_REFUSALS):
            device = self._device
            mend = "it wants a username and password, or a user_certificate"
            if device.user_certificate or device.username:
                mend = (
                    f"check the {'user_certificate' if device.user_certificate else 'username and password'}"
                )
            return DeviceFault(f"the server refuses the login ({status}); {mend}", retry_in=RETRY_REFUSED)
        if status.startswith(_CERTIFICATE_REFUSALS):
            return self._certificate_refusal(status)
        return DeviceFault(f"{self._device.url} answered {status}", retry_in=RETRY)

    def _certificate_refusal(self, how: str) -> DeviceFault:
        mends = [f"trust {self._certificates.public_file} on the server", *self.expiring()]
        reason = f"the server refuses our certificate ({how}); {'; '.join(mends)}"
        return DeviceFault(reason, retry_in=RETRY_REFUSED)
