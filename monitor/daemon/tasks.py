"""Long-running tasks that are started again when they fail, and replaced when their config changes."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass

from monitor.plant.clock import Clock
from monitor.plant.errors import InputError, StoreError

log = logging.getLogger(__name__)

RETRY_AFTER = 5.0
CANCEL_WITHIN = 2.0


@dataclass(frozen=True)
class Service:
    spec: object
    """Equal for as long as the running task needs no restart."""
    run: Callable[[], Awaitable[object]]


class Supervisor:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._running: dict[str, tuple[Service, asyncio.Task[None]]] = {}

    async def keep(self, wanted: Mapping[str, Service]) -> None:
        """Run exactly these, leaving alone the ones that have not changed."""
        outdated = [
            name for name, (service, _) in self._running.items()
            if name not in wanted or wanted[name].spec != service.spec
        ]  # fmt: skip
        if tasks := [self._running.pop(name)[1] for name in outdated]:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=CANCEL_WITHIN)
        for name, service in wanted.items():
            if name not in self._running:
                self._running[name] = service, asyncio.create_task(self._supervise(name, service), name=name)

    async def _supervise(self, name: str, service: Service) -> None:
        told = None
        while True:
            try:
                await service.run()
                return
            except Exception as error:
                if str(error) != told:
                    expected = isinstance(error, InputError | StoreError | OSError)
                    log.error("%s failed, and will be retried: %s", name, error, exc_info=not expected)
                told = str(error)
            await self._clock.sleep(RETRY_AFTER)
