"""How far a server's clock is off. Records keep the edge clock's time, so this only informs."""

from datetime import datetime

from monitor.plant.times import DAY, HOUR, MINUTE

TOLERANCE = 30.0
_UNSET_BEFORE = 1971


class Skew:
    def __init__(self) -> None:
        self._told = 0.0
        self.notice: str | None = None

    def see(self, server_time: object, now: float) -> None:
        if not isinstance(server_time, datetime) or server_time.year < _UNSET_BEFORE:
            self._told, self.notice = 0.0, "the server's clock is not set; records use this machine's time"
            return
        skew = server_time.timestamp() - now
        # The words change only when the skew clearly has, so that jitter raises nothing anew.
        if abs(skew) < (TOLERANCE / 2 if self._told else TOLERANCE):
            self._told, self.notice = 0.0, None
        elif abs(skew - self._told) > max(TOLERANCE / 2, abs(self._told) / 4):
            self._told = skew
            self.notice = (
                f"the server's clock is about {_roughly(abs(skew))} {'ahead' if skew > 0 else 'behind'};"
                " records use this machine's time"
            )


def _roughly(seconds: float) -> str:
    for length, name in ((DAY, "d"), (HOUR, "h"), (MINUTE, "min")):
        if seconds >= 1.5 * length:
            return f"{round(seconds / length)} {name}"
    return f"{round(seconds)} s"
