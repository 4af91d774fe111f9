"""Values that the server sends when they change, and proof that it still would."""

from collections.abc import Sequence
from contextlib import suppress

from asyncua import ua
from asyncua.ua import uaerrors

from monitor.plant.clock import Clock
from monitor.plant.units import figure
from monitor.protocols.opcua.session import Session, is_good

LONGEST_INTERVAL = 1.0
SILENCE_MARGIN = 0.5
_LIFETIME = 30.0


class Subscription:
    """The newest value of each node, as the server sends them.

    A node is polled for as long as the subscription has no good value for it.

    That covers the moments before its first notification, a node that does not exist yet, a
    server that has run out of monitored items, and one that samples less often than the scan.
    """

    def __init__(self, session: Session, nodes: Sequence[ua.ReadValueId], clock: Clock) -> None:
        self._session = session
        self._nodes = nodes
        self._clock = clock
        self._latest: dict[int, ua.DataValue] = {}
        self._id: int | None = None
        self._sequence = 1
        self._broken = False
        self._heard = self._longest_silence = 0.0
        self._timely: set[int] = set()
        """The nodes whose changes come within a scan."""
        self.notice: str | None = None
        """Why nodes are polled instead."""

    @property
    def alive(self) -> bool:
        """A server sends a keep-alive when nothing changes, so a still value is not a silent one."""
        silent = self._clock.monotonic() - self._heard > self._longest_silence
        return self._id is None or not (self._broken or silent)

    async def start(self, scan: float) -> None:
        interval = min(scan / 2, LONGEST_INTERVAL)
        wanted = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=1000 * interval,
            RequestedLifetimeCount=round(_LIFETIME / interval),
            RequestedMaxKeepAliveCount=1,
            PublishingEnabled=True,
        )
        try:
            granted = await self._session.services.create_subscription(wanted, self._published)
        except uaerrors.UaStatusCodeError as error:
            self.notice = (
                f"the server refuses a subscription ({ua.StatusCode(error.code).name}), so it is polled"
            )
            return
        if (publishing := granted.RevisedPublishingInterval / 1000) > scan:
            self.notice = f"the server publishes only every {figure(publishing)} s, so it is polled"
            with suppress(uaerrors.UaStatusCodeError):
                await self._session.services.delete_subscriptions([granted.SubscriptionId])
            return
        self._id = granted.SubscriptionId
        cycles = granted.RevisedMaxKeepAliveCount + 2
        self._longest_silence = cycles * publishing + SILENCE_MARGIN
        sampling = await self._monitor(granted.SubscriptionId, interval)
        self._timely = {place for place, seconds in sampling.items() if seconds <= scan}
        if slow := len(sampling) - len(self._timely):
            self.notice = (
                f"the server samples {slow} of {len(self._nodes)} nodes as seldom as every"
                f" {figure(max(sampling.values()))} s, so they are polled"
            )
        self._heard = self._clock.monotonic()

    async def results(self, last: Sequence[ua.ReadValueId], *, verify: bool) -> list[ua.DataValue]:
        """Those of its nodes, then of `last`, which are read after all the others are known.

        With `verify` all are read, since a server need not tell of a node that has been deleted.
        """
        known = {place: value for place, value in self._latest.items() if place in self._timely}
        asked = [place for place in range(len(self._nodes)) if verify or place not in known]
        read = await self._session.read([*(self._nodes[place] for place in asked), *last], stamped=verify)
        for place, result in zip(asked, read, strict=False):
            sent = known.get(place)
            if sent and self._latest.get(place) is sent and not _same(result, sent):
                del self._latest[place]
            known[place] = result
        return [*(known[place] for place in range(len(self._nodes))), *read[len(asked) :]]

    async def _monitor(self, subscription: int, interval: float) -> dict[int, float]:
        """The sampling interval that each node was granted."""
        items = [
            ua.MonitoredItemCreateRequest(
                ItemToMonitor=node,
                MonitoringMode=ua.MonitoringMode.Reporting,
                RequestedParameters=ua.MonitoringParameters(
                    ClientHandle=place, SamplingInterval=1000 * interval, QueueSize=1, DiscardOldest=True
                ),
            )
            for place, node in enumerate(self._nodes)
        ]
        [limit] = await self._session.values(
            [ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall]
        )
        step = (
            min(limit, self._session.most_nodes)
            if isinstance(limit, int) and limit > 0
            else self._session.most_nodes
        )
        sampling = {}
        for first in range(0, len(items), step):
            with suppress(uaerrors.UaStatusCodeError):
                granted = await self._session.services.create_monitored_items(
                    ua.CreateMonitoredItemsParameters(
                        SubscriptionId=subscription,
                        TimestampsToReturn=ua.TimestampsToReturn.Neither,
                        ItemsToCreate=items[first : first + step],
                    )
                )
                for place, item in enumerate(granted or (), first):
                    sampling[place] = item.RevisedSamplingInterval / 1000
        return sampling

    def _published(self, result: ua.PublishResult) -> None:
        message = result.NotificationMessage
        # A lost message may have held a value's only change. A keep-alive bears the next number to come.
        self._broken |= message.SequenceNumber > self._sequence
        self._heard = self._clock.monotonic()
        for notification in message.NotificationData or ():
            self._sequence = message.SequenceNumber + 1
            if isinstance(notification, ua.StatusChangeNotification):
                self._broken = True
            elif isinstance(notification, ua.DataChangeNotification):
                for item in notification.MonitoredItems or ():
                    if is_good(item.Value):
                        self._latest[item.ClientHandle] = item.Value
                    else:
                        self._latest.pop(item.ClientHandle, None)


def _same(one: ua.DataValue, other: ua.DataValue) -> bool:
    return bool((one.StatusCode, one.Value) == (other.StatusCode, other.Value))
