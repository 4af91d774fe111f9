"""Gaps, filled from the history of asyncua's server. The daemon is down from 12:02 to 12:05."""

from datetime import UTC, datetime

import numpy as np
import pytest
from asyncua import ua
from asyncua.server.history import HistoryDict

from monitor.changes.corrections import withdraw_import
from monitor.changes.entering import Signed
from monitor.importing.backfill import backfill, open_gaps
from monitor.importing.replay import imports
from monitor.plant.ledger.amendments import Invalid
from monitor.plant.ledger.facts import Gap
from monitor.plant.measurements.scans import Layout, Scan
from monitor.plant.names import SignalId
from monitor.plant.times import DAY, HOUR, Period
from monitor.protocols.driver import DeviceFault
from monitor.protocols.opcua import history
from monitor.record.record import Record
from tests.support.clock import at

NOON = at("2026-06-01 12:00")
FLOW = SignalId("L1.flow")
NONE = [None] * 3
CONFIG = """
site = {{ name = "Simulated", timezone = "UTC" }}
lines.L1.extra.flow = {{ device = "plc", node = "ns=2;s=flow", unit = "gpm", scale = 10 }}
[devices.plc]
protocol = "opcua"
url = "{url}"
security = "none"
timeout = "10 s"
backfill = true
"""


def moment(seconds):
    return datetime.fromtimestamp(NOON + seconds, UTC)


class Outage:
    """Times are in seconds after noon."""

    def __init__(self, odd, daemon, store):
        self.odd, self.daemon, self.store = odd, daemon, store
        self.kept = HistoryDict()
        self.ahead, self.started = 0, -DAY
        odd.server.iserver.history_manager.set_storage(self.kept)
        odd.alter(ua.ReadResponse, self._tell_times)
        daemon.text = CONFIG.format(url=odd.url)

    def keep(self, values, name="flow", *, stamped_ahead=0):
        """By time, a number or the name of a status. The last is the node's present value."""
        node = ua.NodeId(name, 2)
        self.odd.set(name, 0.0)
        self.odd.do(self.kept.new_historized_node(node, None))
        for seconds, value in values.items():
            bad = isinstance(value, str)
            stored = ua.DataValue(
                ua.Variant(None if bad else float(value)),
                ua.StatusCode(getattr(ua.StatusCodes, value if bad else "Good")),
                SourceTimestamp=moment(seconds + self.ahead + stamped_ahead),
                ServerTimestamp=moment(seconds + self.ahead),
            )
            self.odd.do(self.kept.save_node_value(node, stored))
        self.odd.do(self.odd.server.write_attribute_value(node, stored))

    def happen(self):
        for start, minutes in (("12:00", 2), ("12:05", 2)):
            self.daemon.start(f"2026-06-01 {start}")
            self.scan(minutes)
            if start == "12:00":
                self.daemon.stop()
        self.record = Record(self.store, self.daemon.plant)
        self.device = self.daemon.plant.devices["plc"]

    def scan(self, minutes, value=7.0, **fault):
        daemon, layout = self.daemon, Layout.of(self.daemon.plant.signals.values())
        for _ in range(minutes):
            scan = Scan(
                device="plc", time=daemon.now(), hold=60, layout=layout, values=np.array([value]), **fault
            )
            daemon.clock.advance(60)
            daemon.writer.write([scan], daemon.now(), {})
            daemon.processor.tick(daemon.writer.health, daemon.writer.stored_through, [])

    def filled(self):
        """The means of the three minutes."""
        if not hasattr(self, "record"):
            self.happen()
        backfill(self.record, self.device, self.daemon.clock)
        series = self.record.series(FLOW, Period(NOON, NOON + 420)).averaged(NOON + 60.0 * np.arange(8))
        means = [None if np.isnan(mean) else round(mean, 6) for mean in series.mean]
        assert means[:2] + means[5:] == [7] * 4
        return means[2:5]

    def _tell_times(self, response):
        """The reply to a backfill's first read ends with the namespaces, and has these two before."""
        if len(results := response.Results) == 3 and isinstance(results[2].Value.Value, list):
            now = self.daemon.now() - NOON
            results[:2] = [ua.DataValue(moment(seconds + self.ahead)) for seconds in (now, self.started)]


@pytest.fixture
def outage(odd, daemon, store):
    return Outage(odd, daemon, store)


CHANGES = {-HOUR: 1, 150: 2, 240: 3, 410: 4}


def test_a_gap_is_filled_once_as_an_import_that_can_be_withdrawn(outage):
    outage.keep(CHANGES)
    assert outage.filled() == [15, 20, 30]
    [found] = imports(outage.record)
    assert (found.entry.fact.file, found.state, found.entry.author) == (
        "history of plc",
        "complete",
        "woolwatch",
    )
    assert open_gaps(outage.record, outage.device) == []
    withdraw_import(outage.record, Signed(by="engineer", reason="the historian was wrong"), found.number)
    outage.store.state.delete("backfill/plc")
    assert outage.filled() == NONE


@pytest.mark.parametrize(("page", "most_a_reply"), [(1000, 7), (7, 1000)], ids=["continued", "cut short"])
def test_a_long_history_is_read_to_its_end(outage, monkeypatch, page, most_a_reply):
    monkeypatch.setattr(history, "PAGE", page)
    outage.kept.max_history_data_response_size = most_a_reply
    outage.keep({seconds: seconds for seconds in range(0, 420, 5)})
    assert outage.filled() == [1475, 2075, 2675]


def test_a_value_that_never_changed_stands_throughout(outage):
    outage.keep({-30 * DAY: 5})
    assert outage.filled() == [50] * 3


def test_a_history_that_was_no_longer_kept_fills_nothing(outage):
    outage.keep({-HOUR: 5})
    outage.odd.set("flow", 6.0)
    assert outage.filled() == NONE
    assert imports(outage.record) == []


@pytest.mark.parametrize("status", ["BadNoCommunication", "UncertainLastUsableValue"])
def test_a_status_that_is_not_good_ends_a_value(outage, status):
    outage.keep({0: 1, 180: status, 240: 3, 410: 4})
    assert outage.filled() == [10, None, 30]


@pytest.mark.parametrize(("server", "plc"), [(2 * HOUR, 0), (-600, 0), (0, HOUR), (0, -HOUR), (HOUR, -HOUR)])
def test_a_wrong_clock_of_the_server_or_of_its_plc_is_allowed_for(outage, server, plc):
    outage.ahead = server
    outage.keep(CHANGES, stamped_ahead=plc)
    assert outage.filled() == [15, 20, 30]


def test_no_value_stands_while_the_server_itself_was_down(outage):
    outage.started = 230
    outage.keep({0: 1, 130: 2, 240: 3, 410: 4})
    assert outage.filled() == [round(120 / 11, 6), None, 30]


def test_no_value_stands_while_the_heartbeat_stood_still(outage):
    outage.daemon.text += 'heartbeat = { node = "ns=2;s=beat" }'
    outage.keep({0: 1, 410: 4})
    outage.keep({seconds: 0 if 160 < seconds < 240 else seconds for seconds in range(0, 420, 5)}, "beat")
    assert outage.filled() == [10, None, 10]


def test_time_that_was_declared_invalid_is_not_filled(outage):
    outage.keep(CHANGES)
    outage.store.ledger.append(
        Invalid(at=NOON + 180, end=NOON + 240, line="L1", signal=FLOW, cause="unknown")
    )
    assert outage.filled() == [15, None, 30]


def test_a_server_without_history_is_asked_once(outage):
    def refuse(response):
        response.ResponseHeader.ServiceResult = ua.StatusCode(ua.StatusCodes.BadServiceUnsupported)

    outage.keep(CHANGES)
    outage.odd.alter(ua.HistoryReadResponse, refuse)
    assert outage.filled() == NONE
    assert open_gaps(outage.record, outage.device) == []


def test_a_gap_stays_open_while_the_server_fails(outage):
    def busy(response):
        response.ResponseHeader.ServiceResult = ua.StatusCode(ua.StatusCodes.BadTcpServerTooBusy)

    outage.keep(CHANGES)
    outage.odd.alter(ua.HistoryReadResponse, busy)
    with pytest.raises(DeviceFault, match="TooBusy"):
        outage.filled()
    assert open_gaps(outage.record, outage.device) == [Period(NOON + 120, NOON + 300)]


def test_only_lost_connections_within_reach_are_open(outage):
    outage.daemon.text += 'backfill_within = "8 min"'
    outage.happen()
    for fault in ({"fault": "no answer"}, {}, {"fault": "stopped", "answered": True}, {}):
        outage.scan(1, **fault)
    assert len(outage.record.facts(Gap)) == 3
    assert open_gaps(outage.record, outage.device) == [
        Period(NOON + 180, NOON + 300),
        Period(NOON + 420, NOON + 480),
    ]
