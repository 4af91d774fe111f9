"""What scans would have read, worked out from the server's history (HistoryRead, OPC 10000-11).

A server stores a value when it changes, so each stands until the next. But silence is also what a dead server
or a stopped PLC leaves behind. So a value does not stand:

- across the server's restart, from the last change that it stored before;
- as the last one stored, if the node has another value by now;
- while the device's heartbeat stands still.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

import numpy as np
from asyncua import ua
from asyncua.ua import uaerrors

from monitor.plant.clock import Clock
from monitor.plant.measurements.scans import Mark, Quality
from monitor.plant.times import DAY, FOREVER, MILLISECOND, MINUTE
from monitor.plant.units import Flags, Floats
from monitor.protocols.driver import DeviceFault, RawValues, Surroundings
from monitor.protocols.opcua.connector import Connector
from monitor.protocols.opcua.device import NodeSource, OpcUaDevice
from monitor.protocols.opcua.nodes import Nodes
from monitor.protocols.opcua.server_status import TOLERANCE, is_set
from monitor.protocols.opcua.session import Session
from monitor.protocols.opcua.structures import Structures

PAGE = 2000
_NO_HISTORY = Mark(Quality.MISSING, "the server has no history of it for this time")
_UNSUPPORTED = (
    uaerrors.BadServiceUnsupported, uaerrors.BadNotImplemented, uaerrors.BadNotSupported,
    uaerrors.BadHistoryOperationUnsupported, uaerrors.BadUserAccessDenied,
)  # fmt: skip
_COARSEST_CLOCK = 2.0
"""Servers move their CurrentTime about once a second, so a smaller difference is none."""
_FAR = 3650 * DAY
_SERVER = [
    ua.ObjectIds.Server_ServerStatus_CurrentTime,
    ua.ObjectIds.Server_ServerStatus_StartTime,
    ua.ObjectIds.Server_NamespaceArray,
]


async def read_history(
    device: OpcUaDevice, sources: Sequence[NodeSource], instants: Floats, around: Surroundings
) -> list[RawValues]:
    """A row for each instant, by our clock. Of two servers, from the one that has more for it."""
    histories, faults = [], []
    for server in filter(None, (device, device.backup)):
        connector = Connector(server, around.data_dir, around.devices, around.clock)
        try:
            histories.append(await _rows(connector, sources, instants, around.clock))
        except DeviceFault as fault:
            faults.append(fault)
    if not histories:
        raise faults[0]
    return [min(rows, key=lambda row: len(row.lacking)) for rows in zip(*histories, strict=True)]


async def _rows(
    connector: Connector, sources: Sequence[NodeSource], instants: Floats, clock: Clock
) -> list[RawValues]:
    """One server's history. With a heartbeat, that is the last source."""
    raw = np.full((len(instants), len(sources)), np.nan)
    rows = [RawValues(row) for row in raw]
    async with connector.connected() as session:
        server_time, started, namespaces = await session.values(_SERVER)
        if not is_set(server_time):
            raise DeviceFault("the server's clock is not set, so its history has no true times")
        ahead = server_time.timestamp() - clock.now()
        ahead = ahead if abs(ahead) >= _COARSEST_CLOCK else 0.0
        restart = started.timestamp() - ahead if is_set(started) else -FOREVER
        restart = restart if restart > instants[0] else -FOREVER
        structures = Structures(session)
        nodes = [Nodes([source], namespaces if isinstance(namespaces, list) else []) for source in sources]
        ahead += await _source_lead(
            session, [n for one in nodes for n in one.to_read], server_time.timestamp()
        )
        changes = []
        for column, node in enumerate(nodes):
            samples = await _samples(session, node, instants[0] + ahead, instants[-1] + ahead)
            times = np.array([_stamp(sample) for sample in samples]) - ahead
            changes.append(
                times[[n == 0 or one.Value != samples[n - 1].Value for n, one in enumerate(samples)]]
            )
            standing = np.searchsorted(times, instants, "right") - 1
            standing[(instants >= restart) & (np.append(times, FOREVER)[standing] < restart)] = -1
            answers = {n: await node.answer([samples[n]], structures) for n in set(standing.tolist()) - {-1}}
            for row, answer in enumerate(answers.get(n, _nothing(1)) for n in standing.tolist()):
                raw[row, column] = answer.raw[0]
                if answer.marks:
                    rows[row].marks[column] = answer.marks[0]
                if answer.forced:
                    rows[row] = replace(rows[row], forced=rows[row].forced | {column})
    device = connector.device
    alive = _alive(instants, changes, restart, device.heartbeat_timeout if device.heartbeat else None)
    return [row if lived else _nothing(len(sources)) for row, lived in zip(rows, alive, strict=True)]


@cache
def _nothing(columns: int) -> RawValues:
    return RawValues(np.full(columns, np.nan), dict.fromkeys(range(columns), _NO_HISTORY))


def _alive(instants: Floats, changes: Sequence[Floats], restart: float, beat_timeout: float | None) -> Flags:
    """When the server and its PLC are known to have run. `changes` has the times of each source's."""
    signs = np.unique(np.concatenate([[-FOREVER], *changes]))
    alive: Flags = (instants >= restart) | (instants <= signs[signs < restart].max(initial=-FOREVER))
    if beat_timeout is not None:
        # Where the server keeps no history of the heartbeat, any value that changes shows life.
        beats, timeout = np.append(-FOREVER, changes[-1]), beat_timeout
        if len(beats) == 1:
            beats, timeout = signs, max(beat_timeout, MINUTE)
        alive &= instants - beats[np.searchsorted(beats, instants, "right") - 1] <= timeout
    return alive


async def _source_lead(session: Session, nodes: Sequence[ua.ReadValueId], server_time: float) -> float:
    """How far the clock that stamps the values is ahead of the server's. Behind a gateway it is the PLC's."""
    stamps = [_stamp(result) for result in await session.read(nodes, stamped=True)]
    if not nodes or abs(max(stamps) - server_time) <= TOLERANCE:
        return 0.0
    newest = nodes[stamps.index(max(stamps))].NodeId
    for sample in await _stored(session, newest, max(stamps) + DAY, max(stamps) - _FAR, most=1):
        if is_set(received := sample.ServerTimestamp):
            lead = _stamp(sample) - received.timestamp()
            return lead if abs(lead) > TOLERANCE else 0.0
    return max(max(stamps) - server_time, 0.0)


async def _samples(session: Session, source: Nodes, start: float, end: float) -> list[ua.DataValue]:
    """A node's values in time order, from the one that stood at the start."""
    if not source.to_read:
        return []
    node, [present] = source.to_read[0].NodeId, await session.read(source.to_read)
    found: dict[float, ua.DataValue] = {}
    # Some servers cut a reply short without a continuation point, so it is asked until nothing is new.
    since = start
    while since <= end:
        page = await _stored(session, node, since, end + 1, most=PAGE)
        found |= {_stamp(sample): sample for sample in page}
        if max(found, default=since) <= since:
            break
        since = max(found)
    # Not every server gives the bounds that it is asked for.
    if min(found, default=FOREVER) > start:
        found |= {_stamp(one): one for one in await _stored(session, node, start, start - _FAR, most=1)}
    if (last := max(found, default=FOREVER)) < end:
        after = await _stored(session, node, last + MILLISECOND, end + _FAR, most=1)
        stood = _stamp(after[0]) >= end if after else found[last].Value == present.Value
        if not stood:
            found[last] = replace(found[last], StatusCode=ua.StatusCode(ua.UInt32(ua.StatusCodes.BadNoData)))
    return [found[stamp] for stamp in sorted(found)]


async def _stored(
    session: Session, node: ua.NodeId, start: float, end: float, *, most: int
) -> list[ua.DataValue]:
    """The values between two times, backwards if the end is the earlier. For more than one, all pages."""
    wanted = ua.HistoryReadValueId(NodeId=node)
    request = ua.HistoryReadParameters(
        HistoryReadDetails=ua.ReadRawModifiedDetails(
            IsReadModified=False,
            StartTime=datetime.fromtimestamp(start, UTC),
            EndTime=datetime.fromtimestamp(end, UTC),
            NumValuesPerNode=most,
            ReturnBounds=most > 1,
        ),
        TimestampsToReturn=ua.TimestampsToReturn.Source if most > 1 else ua.TimestampsToReturn.Both,
        ReleaseContinuationPoints=False,
        NodesToRead=[wanted],
    )
    found: list[ua.DataValue] = []
    while True:
        try:
            [result] = await session.services.history_read(request)
        except _UNSUPPORTED:
            return []
        if request.ReleaseContinuationPoints:
            break
        found += getattr(result.HistoryData, "DataValues", None) or ()
        if not result.ContinuationPoint:
            break
        wanted.ContinuationPoint = result.ContinuationPoint
        request.ReleaseContinuationPoints = most == 1 and bool(found)
    lacking = ua.StatusCodes.BadBoundNotFound, ua.StatusCodes.BadBoundNotSupported
    return [one for one in found if _stamp(one) and not (one.StatusCode and one.StatusCode.value in lacking)]


def _stamp(value: ua.DataValue) -> float:
    """0 if it has none."""
    return next((at.timestamp() for at in (value.SourceTimestamp, value.ServerTimestamp) if is_set(at)), 0.0)
