import asyncio
import sys

import numpy as np
import pytest

from monitor.plant.times import ALL_TIME
from monitor.record.stored_scans import standing_scans
from monitor.store.store import Store
from tests.support.collecting import GIVE_UP_AFTER, until
from tests.support.plants import write_config
from tests.support.unruly import UnrulyModbus

ANSWERS = 5
PLC = """
[devices.plc]
protocol = "modbus-tcp"
host = "127.0.0.1"
port = {port}
scan = "0.1 s"
timeout = "60 s"

[lines.L2]
process = "rotary-spin"
signals.line_speed = {{ device = "plc", holding = 100, type = "uint16", unit = "ft/min" }}
"""


@pytest.mark.slow
async def test_sigterm_during_an_unanswered_read_exits_0_with_every_answer_saved(tmp_path):
    async with UnrulyModbus(lambda _, frame: frame if len(plc.asked) <= ANSWERS else None) as plc:
        config = write_config(tmp_path, PLC.format(port=plc.port))
        daemon = await asyncio.create_subprocess_exec(sys.executable, "-m", "monitor", "run", "-c", config)
        try:
            await until(lambda: len(plc.asked) > ANSWERS or daemon.returncode is not None)
        finally:
            daemon.terminate()
        # The daemon gives itself less than 5 s, and exits 1 if that runs out.
        assert await asyncio.wait_for(daemon.wait(), GIVE_UP_AFTER) == 0
    with Store(tmp_path / "data") as store:
        speeds = np.concatenate([run.values[:, 0] for run in standing_scans(store, ALL_TIME)])
    assert list(speeds[~np.isnan(speeds)]) == [100] * ANSWERS
