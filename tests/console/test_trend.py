import json
import re

import numpy as np
import pytest

from monitor.plant.times import Period
from monitor.watch.drift.baselines import set_baselines
from tests.support.clock import at
from tests.support.console import beside, followed, words
from tests.support.record import DROP, during

ASKED = {"signal": f"L1.{DROP}", "from": "2026-05-12 06:00"}


async def drawings(answer):
    return [json.loads(found) for found in re.findall(r"data-trend='(.*?)'", await answer.text())]


@pytest.mark.slow
async def test_a_long_period_keeps_a_spike_of_one_minute_and_shows_a_gap_as_one(console, record):
    record.run(0, 600, during(100, 101, drop=30), during(240, 480, drop=None))
    asked = ASKED | {"from": "2026-03-20", "to": "2026-05-12"}
    (drawn,) = await drawings(await followed(console, await console.get("/trend", params=asked)))
    hours = dict(zip(drawn["times"], zip(drawn["mean"], drawn["high"], strict=True), strict=True))
    assert hours[at("2026-05-12 07:00")] == (pytest.approx(8 + 22 / 60, abs=1e-4), 30)
    assert hours[at("2026-05-12 11:00")] == (None, None)


async def test_a_clogging_scrubber_leaves_its_expected_band_and_is_forecast_to_reach_its_limit(
    console, record
):
    noise = np.random.default_rng(1).normal(0, 0.02, 900)
    record.file_test()
    record.run(0, 900, lambda minute: {DROP: 8 + noise[minute] - max(0, minute - 600) * 0.005})
    healthy = Period(at("2026-05-12 06:00"), at("2026-05-12 15:00"))
    set_baselines(record, [ASKED["signal"]], healthy, "engineer", "")
    page = await console.get("/trend", params=ASKED | {"from": "2026-05-12 17:00", "to": "2026-05-12 21:00"})
    (drawn,) = await drawings(page)
    assert drawn["mean"][-1] < drawn["expected"]["low"][-1] < 8 < drawn["expected"]["high"][-1]
    # From 6.5 at 21:00, at 0.3 an hour, it takes 4 h 10 min to the band's 5.25.
    assert re.search(r"limit of 5.25 inH₂O at about 2026-05-13 01:[01]", await words(page))
    assert drawn["forecast"]["reaches"] == pytest.approx(6.5 - 0.6, abs=0.05)


async def test_an_unknown_signal_is_named_beside_its_field(console):
    page = await console.get("/trend", params={"signal": "L1.pull_rat"})
    assert (page.status, "did you mean L1.pull_rate" in await beside(page, "signal")) == (400, True)
