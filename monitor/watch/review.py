"""How well the alarms serve the operators: how many, which are the worst, and how soon they are answered."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import tzinfo
from itertools import pairwise
from math import ceil
from statistics import median
from typing import Any

import numpy as np

from monitor.alarms.alarm import Alarm, AlarmKind
from monitor.alarms.baseline import Tuning
from monitor.alarms.curves import Followed
from monitor.alarms.filters import smoothed
from monitor.alarms.learning import explaining
from monitor.alarms.steps import THROUGHPUTS, drifting_signals, may_follow
from monitor.emissions.derivation import numeric_ids
from monitor.plant.ledger.facts import SYSTEM
from monitor.plant.measurements.series import Series
from monitor.plant.names import SignalId
from monitor.plant.settings import Priority
from monitor.plant.signals import Role, Signal
from monitor.plant.site import Plant
from monitor.plant.times import DAY, HOUR, MINUTE, Period, iso, local
from monitor.plant.units import figure
from monitor.record.expected import judged_minutes
from monitor.record.record import Record
from monitor.watch.board import list_alarms
from monitor.watch.drift.baselines import baseline_documents, baselines

_LOOKS_BACK = 7 * DAY
_MOST_CANDIDATES = 20
_BRIEF = 5 * MINUTE
_SPARE = 1.2
_DELAYED = (
    AlarmKind.LOW,
    AlarmKind.HIGH,
    AlarmKind.DEVICE_LOST,
    AlarmKind.DEVICE_NOTICE,
    AlarmKind.BAD_SIGNAL,
)
"""The kinds that `on_delay` and `off_delay` apply to."""
_BY_KIND = {
    AlarmKind.NOISE: (
        "Check its wiring and damping; if the noise is normal, `woolwatch baseline reset {signal}`."
    ),
    AlarmKind.FROZEN: "Check its sensor; if it may rest, `woolwatch baseline set {signal}` from such a time.",
    AlarmKind.OFF_TEST: "Bring the device back to how it was tested, or test it as it runs today.",
    AlarmKind.EXCEEDANCE: "Only its cause can be mended; a `low` or `high` inside the limit warns of it.",
    AlarmKind.NEAR_LIMIT: "If the line normally runs this near its limit, raise `alarms.near_limit`.",
    AlarmKind.OVER_LIMIT: (
        "Check its inputs with `woolwatch explain {signal}`; a stack test replaces factors."
    ),
    AlarmKind.CAP: (
        "See `woolwatch standing`; if the plant normally runs this near, raise the cap's `warn_at`."
    ),
    AlarmKind.DEVICE_LOST: "Check its network, or raise the device's `timeout`.",
    AlarmKind.BAD_SIGNAL: "Check its address, `range` and `sentinels` with `woolwatch check --probe`.",
    AlarmKind.OVERDUE: "Enter what `woolwatch due` lists.",
}
_MEND_OR_RESET = "Mend the fault; if this is the new normal, `woolwatch baseline reset {signal}`."
_NO_SETTING = "No setting mends it; its message names the cause."


class Remedies:
    """Suggests the setting that would quiet a troublesome alarm."""

    def __init__(self, record: Record, period: Period) -> None:
        self._record, self._plant, self._period = record, record.plant, period

    def for_alarms(self, run: Sequence[Alarm]) -> str:
        """Alarms of one kind on one signal, oldest first."""
        last, signal = run[-1], self._plant.signals.get(run[-1].signal_id)
        lengths = [alarm.end - alarm.at for alarm in run if alarm.end is not None]
        if last.kind in _DELAYED and len(lengths) > 1 and median(lengths) < _BRIEF:
            alarms = self._plant.alarms
            delay = alarms.on_delay + max(0.0, max(n for n in lengths if n < _BRIEF) - alarms.off_delay)
            return f'Most are brief: `alarms.on_delay = "{_seconds(delay)}"` lets them pass.'
        if signal and last.kind in (AlarmKind.LOW, AlarmKind.HIGH):
            return self._other_level(signal, last)
        heading_for_a_limit = last.has_forecast or last.priority is Priority.HIGH
        if last.kind is AlarmKind.DRIFT and (len(run) == 1 or heading_for_a_limit):
            return _MEND_OR_RESET.format(signal=last.signal)
        if signal and last.kind is AlarmKind.DRIFT:
            return self._other_drift_setting(signal, last)
        return _BY_KIND.get(last.kind, _NO_SETTING).format(signal=last.signal)

    def for_chatter(self, run: Sequence[Alarm], gaps: Sequence[float]) -> str:
        """`gaps` are the short times for which it was clear."""
        if run[-1].kind not in _DELAYED:
            return self.for_alarms(run)
        delay = f'`alarms.off_delay = "{_seconds(self._plant.alarms.off_delay + median(gaps))}"`'
        signal = self._plant.signals.get(run[-1].signal_id)
        if (
            signal
            and run[-1].kind in (AlarmKind.LOW, AlarmKind.HIGH)
            and (series := self._before(signal.id, run[-1]))
        ):
            limit, sign = (
                (signal.alarms.low, -1) if run[-1].kind is AlarmKind.LOW else (signal.alarms.high, 1)
            )
            between = np.zeros(len(series), bool)
            for one, later in pairwise(run):
                if later.at - one.until <= max(gaps):
                    between |= (series.end > one.until) & (series.start < later.at)
            inside = (series.high if sign < 0 else series.low)[between]
            if limit is not None and (back := np.nanmax(sign * (limit - inside), initial=0)) > 0:
                return f"`deadband = {figure(_SPARE * back, 2)}` on the signal, or {delay}, joins them."
        return f"{delay} joins most of them into one alarm."

    def for_baselines(self, lines: Sequence[str] | None) -> Iterator[tuple[str, str, str]]:
        """Each signal whose drift baseline is wanting: the trouble, and what mends it."""
        plant = self._plant
        entries = [e for e in baselines(self._record) if lines is None or e.fact.line in lines]
        documents = baseline_documents(self._record, entries)
        for entry, shown in zip(entries, documents, strict=True):
            baseline, name = entry.fact, entry.fact.signal
            for curve in (curve for curve in shown["follows"] if curve["outside"]):
                trouble = f"{curve['signal']} is outside what was learned, so the band is wider"
                yield name, trouble, f"It extends by itself; if not, `woolwatch baseline set {name}`."
            if baseline.maturity is None and entry.author == SYSTEM and not baseline.extended_at:
                trouble = "it was learned from a few hours, and does not mature"
                yield name, trouble, f"While the line is healthy, `woolwatch baseline reset {name}`."
        learned = {entry.fact.signal for entry in entries}
        for line in sorted({entry.fact.line for entry in entries} & plant.lines.keys()):
            for signal in drifting_signals(plant.lines[line]):
                if signal.alarms.follows and signal.id not in learned:
                    yield signal.id, "it has none yet", "Check that what it `follows` has good values."

    def _other_level(self, signal: Signal, last: Alarm) -> str:
        series, key = self._before(signal.id, last), last.kind.value
        if not series or (summary := series.summary()).min is None or summary.max is None:
            return f"If these values are healthy, move the signal's `{key}`."
        reached = summary.min if last.kind is AlarmKind.LOW else summary.max
        return f"If these values are healthy, move the signal's `{key}` past {figure(reached, 3)}."

    def _other_drift_setting(self, signal: Signal, last: Alarm) -> str:
        minutes = judged_minutes(self._record, signal, self._week_of(last))
        departure = minutes.values - minutes.expected
        if np.isnan(departure).all():
            return f"If it was no fault, `woolwatch baseline reset {signal.id}`."
        candidates = {}
        for name in self._candidates(signal):
            if series := self._record.series(name, self._week_of(last)):
                means = series.averaged(np.append(minutes.end[0] - MINUTE, minutes.end)).mean
                candidates[name] = Followed(means, series.unit)
        if found := explaining(minutes.end, departure, candidates, Tuning()):
            names = dict.fromkeys(
                [*(signal.alarms.follows or may_follow(self._plant, signal)[:1]), found[0][0]]
            )
            listed = ", ".join(f'"{name}"' for name in names)
            return (
                f"{found[0][0]} explains {100 * found[0][1]:.0f} % of its departure: `follows = [{listed}]`."
            )
        widest = float(np.abs(smoothed(departure[:, None], Tuning.smoothing, np.zeros(1))).max())
        return (
            f"If it was no fault, `min_shift = {figure(_SPARE * widest, 2)}` on the signal,"
            f" and then `woolwatch baseline reset {signal.id}`."
        )

    def _candidates(self, signal: Signal) -> list[SignalId]:
        """What may be a cause: never a signal of a control device, which may share the fault."""
        line, known = self._plant.lines[signal.line], numeric_ids(self._plant)
        loads = [name for local in THROUGHPUTS if (name := SignalId.of(line.name, local)) in known]
        extras = sorted(line.having(Role.EXTRA), key=lambda extra: extra.alarms.drift is not False)
        unused = set(loads).isdisjoint([signal.id, *may_follow(self._plant, signal)])
        names = (loads if unused else []) + [extra.id for extra in extras if extra is not signal]
        return [name for name in names if name in known][:_MOST_CANDIDATES]

    def _week_of(self, alarm: Alarm) -> Period:
        end = min(alarm.until + DAY, self._period.end)
        return Period(end - _LOOKS_BACK, end).widened()

    def _before(self, signal: SignalId, alarm: Alarm) -> Series | None:
        return self._record.series(signal, self._week_of(alarm))


def for_slow_answers(plant: Plant, priority: Priority, within: float) -> str:
    routes = [route for route in plant.alarms.routes if route.priority.rank <= priority.rank]
    if not routes:
        return f'No route hears of them: add `[notify.NAME]` with `priority = "{priority}"`.'
    if not any(route.after for route in routes):
        return f'Escalate: add a route with `priority = "{priority}"`, `after = "{within / MINUTE:g} min"`.'
    return "They are escalated already. If they need no action, lower their signals' `priority`."


def _seconds(delay: float) -> str:
    """With some to spare, in round figures."""
    delay *= _SPARE
    return f"{10 * ceil(delay / 10)} s" if delay < 2 * MINUTE else f"{ceil(delay / MINUTE)} min"


_WORST = 10
_STALE_AFTER = DAY
_CHATTERS_WITHIN, _CHATTERS_FROM = HOUR, 2
"""An alarm chatters if it has come back this soon after clearing, this many times."""
_MANY_A_DAY = 3
"""For each line: one a shift."""
_ANSWER_WITHIN = {Priority.HIGH: 15 * MINUTE, Priority.MEDIUM: HOUR, Priority.LOW: 8 * HOUR}

_Json = dict[str, Any]


def review(record: Record, asked: Period, lines: Sequence[str] | None = None) -> _Json:
    """Review the alarms of the recorded part of the period.

    Alarms that another speaks for reached nobody, and do not count.
    """
    zone = record.zone
    with record.snapshot():
        found = [entry.fact for entry in list_alarms(record, asked, lines) if entry.fact.part_of is None]
        period = _recorded(record, asked, lines, found)
        raised = [alarm for alarm in found if alarm.at >= asked.start]
        by_cause: dict[tuple[str, AlarmKind], list[Alarm]] = {}
        for alarm in raised:
            by_cause.setdefault((alarm.signal, alarm.kind), []).append(alarm)
        runs = sorted(by_cause.values(), key=len, reverse=True)
        remedies = Remedies(record, period)
        stale = [a for a in found if a.until > period.end >= a.at + _STALE_AFTER]
        return {
            "from": iso(period.start, zone),
            "to": iso(period.end, zone),
            **_rate(raised, runs, period, zone, len(lines or record.plant.lines)),
            "worst": [_worst(run, len(raised), period, remedies) for run in runs[:_WORST]],
            "standing": [_standing(alarm, period, record.now(), remedies) for alarm in stale],
            "chattering": list(_chattering(runs, remedies)),
            "acknowledgement": list(_answers(raised, record.plant, record.now())),
            "baselines": [
                {"signal": s, "trouble": t, "mend": m} for s, t, m in remedies.for_baselines(lines)
            ],
        }


def _recorded(record: Record, asked: Period, lines: Sequence[str] | None, alarms: Sequence[Alarm]) -> Period:
    """Time without a record would thin out the rate."""
    spans = [extent for line in lines or record.store.minutes.lines() if (extent := record.extent(line))]
    spans += [Period.at(alarm.at) for alarm in alarms]
    return (Period.around(spans).within(asked) if spans else None) or Period.at(record.now())


def _rate(
    raised: Sequence[Alarm], runs: Sequence[list[Alarm]], period: Period, zone: tzinfo, lines: int
) -> _Json:
    days = max(1.0, period.seconds / DAY)
    busiest = Counter(local(alarm.at, zone).date().isoformat() for alarm in raised).most_common(1)
    rest = len(raised) - sum(map(len, runs[:3]))
    too_many = len(raised) / days > _MANY_A_DAY * lines
    return {
        "alarms": len(raised),
        "alarms_a_day": round(len(raised) / days, 2),
        "busiest_day": {"day": busiest[0][0], "alarms": busiest[0][1]} if busiest else None,
        "by_priority": {p.value: sum(alarm.priority is p for alarm in raised) for p in Priority},
        "mend": f"Mending the three worst would leave {rest / days:.2g} a day." if too_many else None,
    }


def _worst(run: Sequence[Alarm], total: int, period: Period, remedies: Remedies) -> _Json:
    return {
        "signal": run[0].signal,
        "kind": run[0].kind,
        "alarms": len(run),
        "percent": round(100 * len(run) / total, 1),
        "hours": round(sum(min(alarm.until, period.end) - alarm.at for alarm in run) / HOUR, 1),
        "mend": remedies.for_alarms(run),
    }


def _standing(alarm: Alarm, period: Period, now: float, remedies: Remedies) -> _Json:
    return {
        "id": alarm.id,
        "signal": alarm.signal,
        "kind": alarm.kind,
        "days": round((period.end - alarm.at) / DAY, 1),
        "state": alarm.state(now),
        "mend": remedies.for_alarms([alarm]),
    }


def _chattering(runs: Sequence[list[Alarm]], remedies: Remedies) -> Iterator[_Json]:
    for run in runs:
        gaps = [gap for a, b in pairwise(run) if (gap := b.at - a.until) <= _CHATTERS_WITHIN]
        if len(gaps) >= _CHATTERS_FROM:
            yield {
                "signal": run[0].signal,
                "kind": run[0].kind,
                "returns": len(gaps),
                "median_minutes_clear": round(median(gaps) / MINUTE, 1),
                "mend": remedies.for_chatter(run, gaps),
            }


def _answers(raised: Sequence[Alarm], plant: Plant, now: float) -> Iterator[_Json]:
    """Nobody could answer one that was found in history. One that grew worse is timed from then."""
    for priority in reversed(Priority):
        if not (live := [alarm for alarm in raised if alarm.priority is priority and not alarm.replayed]):
            continue
        taken = [max(0.0, a.acknowledged.at - (a.worsened or a.at)) for a in live if a.acknowledged]
        waiting = [now - (a.worsened or a.at) for a in live if not a.acknowledged]
        slow = median(taken + waiting) > _ANSWER_WITHIN[priority]
        yield {
            "priority": priority,
            "alarms": len(live),
            "unacknowledged": len(waiting),
            "median_minutes": round(median(taken) / MINUTE, 1) if taken else None,
            "longest_minutes": round(max(taken) / MINUTE, 1) if taken else None,
            "mend": for_slow_answers(plant, priority, _ANSWER_WITHIN[priority]) if slow else None,
        }
