"""The daemon's task for one InfluxDB destination."""

import asyncio
import threading
from concurrent.futures import Future
from contextlib import closing

from monitor.plant.clock import Clock
from monitor.plant.settings.influx import Destination
from monitor.plant.site import Plant
from monitor.publish.influx.mirror import Mirror
from monitor.record.record import RecordHandle

STOPS_WITHIN = 1.0


class Forwarder:
    def __init__(self, plant: Plant, destination: Destination, clock: Clock) -> None:
        self._plant = plant
        self._destination = destination
        self._clock = clock
        self._mirror: Mirror | None = None

    @property
    def backlog(self) -> float:
        """How many seconds the destination is behind."""
        return self._mirror.backlog if self._mirror else 0.0

    async def run(self) -> None:
        """Until cancelled. The work is on a daemon thread, so a server that hangs cannot hold up an exit."""
        stop, ended = threading.Event(), Future[None]()
        ended.set_running_or_notify_cancel()
        thread = threading.Thread(target=self._work, args=(stop, ended), name="influxdb", daemon=True)
        thread.start()
        try:
            await asyncio.wrap_future(ended)
        finally:
            stop.set()
            await asyncio.to_thread(thread.join, STOPS_WITHIN)

    def _work(self, stop: threading.Event, ended: Future[None]) -> None:
        try:
            with closing(RecordHandle(lambda: self._plant, self._clock)) as handle:
                while not stop.is_set():
                    self._follow(handle, stop)
        except Exception as error:
            ended.set_exception(error)
        else:
            ended.set_result(None)

    def _follow(self, handle: RecordHandle, stop: threading.Event) -> None:
        """Send until stopped, or until a backup is put in the place of the record's file."""
        self._mirror = Mirror(handle.get(), self._destination, self._clock)
        with closing(self._mirror) as mirror:
            while not stop.is_set() and not handle.is_replaced():
                stop.wait(mirror.round(stop.is_set))
