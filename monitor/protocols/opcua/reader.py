"""An OPC UA server's values, through a session that is replaced whenever it fails."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from asyncua import ua
from asyncua.ua import uaerrors

from monitor.plant.clock import Clock
from monitor.protocols.driver import DeviceFault, RawValues
from monitor.protocols.opcua.connector import RETRY, Connector
from monitor.protocols.opcua.device import NodeSource
from monitor.protocols.opcua.nodes import Nodes
from monitor.protocols.opcua.server_status import STATUS_NODES, TOLERANCE, ServerStatus, Skew
from monitor.protocols.opcua.session import Session
from monitor.protocols.opcua.structures import Structures
from monitor.protocols.opcua.subscription import Subscription

CHECK_UP_EVERY = 10.0
"""Seconds between looks at the server's clock, and at a subscription's truthfulness."""


class _Changed(Exception):
    """The server's namespaces or types are not those that the values were asked or decoded by."""


class _Unfit(DeviceFault):
    """The server says that it has no values to give. The session itself is sound."""


class OpcUaReader:
    queueing = 0.0
    trouble = None

    def __init__(self, connector: Connector, sources: Sequence[NodeSource], clock: Clock) -> None:
        self._connector = connector
        self._device = connector.device
        self._sources = sources
        self._clock = clock
        self._session: Session | None = None
        self._structures: Structures | None = None
        self._subscription: Subscription | None = None
        self._nodes = Nodes(sources, [])
        self._check_up_due = -math.inf
        self._skew = Skew()
        self.service_level: int | None = None

    async def read(self) -> RawValues:
        with self._connector.explaining():
            if self._session:
                try:
                    return await self._read_or_drop(self._session)
                except (ConnectionError, uaerrors.UaError, _Changed):
                    pass  # a session that has merely lapsed, or is out of date, need not cost a scan
            self._session = await self._connector.connect()
            self._check_up_due = -math.inf
            try:
                return await self._read_or_drop(self._session)
            except _Changed:
                raise DeviceFault("the server's namespaces or types are changing", retry_in=RETRY) from None

    async def close(self, *, politely: bool = True) -> None:
        session, self._session, self._subscription, self._structures = self._session, None, None, None
        if session:
            await self._connector.disconnect(session, politely=politely)

    async def _read_or_drop(self, session: Session) -> RawValues:
        try:
            return await self._read(session)
        except _Unfit:
            self._check_up_due = -math.inf  # what a subscription sent meanwhile is not to be believed
            raise
        except Exception as error:
            await self.close(politely=not isinstance(error, TimeoutError))
            raise

    async def _read(self, session: Session) -> RawValues:
        if self._structures is None:
            namespaces = self._status(await session.read(STATUS_NODES)).namespaces or []
            self._nodes, self._structures = Nodes(self._sources, namespaces), Structures(session)
        checking = self._clock.monotonic() >= self._check_up_due
        # The status comes last, so that it also speaks for the values of earlier requests.
        if self._device.mode == "subscribe":
            results = await (await self._subscribed(session)).results(STATUS_NODES, verify=checking)
        else:
            results = await session.read([*self._nodes.to_read, *STATUS_NODES], stamped=checking)
        status = self._status(results[len(self._nodes.to_read) :])
        if self._subscription and not self._subscription.alive:
            raise DeviceFault("the server dropped the subscription")
        if (status.namespaces or []) != self._nodes.namespaces or await self._structures.have_changed():
            raise _Changed
        if checking:
            self._check_up_due = self._clock.monotonic() + CHECK_UP_EVERY
            self._see_clock(status.time, results[: len(self._nodes.to_read)])
        notices = [self._skew.notice, status.notice, *self._connector.notices(session)]
        notices += [self._subscription.notice] if self._subscription else []
        answer = await self._nodes.answer(results, self._structures)
        return replace(answer, notice="; ".join(filter(None, notices)) or None)

    def _status(self, results: Sequence[ua.DataValue]) -> ServerStatus:
        status = ServerStatus.of(self._device, results)
        if status.fault:
            raise _Unfit(status.fault, answered=True)
        self.service_level = status.service_level
        return status

    async def _subscribed(self, session: Session) -> Subscription:
        if self._subscription is None:
            self._subscription = Subscription(session, self._nodes.to_read, self._clock)
            await self._subscription.start(self._device.scan)
        return self._subscription

    def _see_clock(self, server_time: object, results: Sequence[ua.DataValue]) -> None:
        # A gateway's own clock may be right while the PLC behind it stamps values with the future.
        if isinstance(server_time, datetime):
            stamps = [result.SourceTimestamp for result in results if result.SourceTimestamp]
            if (newest := max(stamps, default=server_time)).timestamp() > self._clock.now() + TOLERANCE:
                server_time = newest
        self._skew.see(server_time, self._clock.now())
