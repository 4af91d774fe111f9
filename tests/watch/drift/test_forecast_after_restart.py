from tests.support.command import woolwatch
from tests.support.plants import STEADY, write_config, write_history

LIMIT = (
    '[lines.L1.limits.drop]\nsignal = "scrubber.pressure_drop"\nminimum = "5 inH2O"\ncitation = "A permit"\n'
)


def test_a_forecast_goes_on_under_a_new_watch(tmp_path):
    config = write_config(tmp_path, LIMIT)

    def replay(start, first, minutes):
        def row(minute):
            return STEADY | {"scrubber.pressure_drop": 8 - max(0, first + minute - 540) / 300}

        woolwatch("replay", write_history(tmp_path / f"{first}.csv", start, minutes, row), "-c", config)
        (drift,) = (
            a for a in woolwatch("alarms", "list", "--json", "-c", config).json() if a["kind"] == "drift"
        )
        return drift["message"]

    assert "reaches the permit limit of 5 in about 12 h" in replay("2026-05-12 00:00", 0, 740)
    assert "in about 11 h" in replay("2026-05-12 12:21", 741, 45)
