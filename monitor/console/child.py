"""The child process of a job. In: the work and its visit. Out: progress, and then the result or an error."""

import os
import pickle
import sys
import time

from monitor.console.visit import Visit
from monitor.plant.errors import InputError, StoreError
from monitor.plant.system.priority import give_way
from monitor.record.record import Record


def _main() -> None:
    give_way()
    pipe, began = os.fdopen(os.dup(1), "wb"), time.monotonic()
    os.dup2(2, 1)  # whatever a library prints goes to the log, and not into the pipe

    def tell(what: str, value: object) -> None:
        pipe.write(pickle.dumps((what, value)))
        pipe.flush()

    def now() -> float:
        """The daemon's clock, carried on."""
        return round(float(known["now"]) + time.monotonic() - began, 3)

    work, known = pickle.load(sys.stdin.buffer)
    plant = known.pop("plant")
    try:
        with Record.existing(plant, now) as record:
            tell("result", work(Visit(record=record, progress=lambda *told: tell("progress", told), **known)))
    except InputError as error:
        tell("problems", error.problems)
    except StoreError as error:
        tell("problems", [str(error)])


if __name__ == "__main__":
    _main()
