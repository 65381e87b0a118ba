"""Every delivery that a simulated tenant has ever made. Its log shows them late, and forgets them."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from tests.support.log import delivered, expire

KEPT_FOR, LATEST = timedelta(days=30), timedelta(minutes=5)
MILLISECOND = timedelta(milliseconds=1)
NAMES = ("Web", "Web", "Wiki", "Deleted")  # The tenant does not have the last one.
INITIATORS = ("rp-logout", "idp-logout", "password-changed")


class Entry(NamedTuple):
    time: datetime
    name: str
    initiator: str
    status: int


class Ledger:
    """Time passes only in `wait`."""

    def __init__(self, dice, sim, clock):
        self.entries, self._unlogged = [], []
        self._dice, self._sim, self._clock = dice, sim, clock
        self.now = datetime.now(UTC).replace(second=30, microsecond=0)
        self.wait(timedelta())

    def wait(self, length):
        """Deliveries are made meanwhile, many of them on the edges at which a run or a day cuts time."""
        start, end = self.now, self.now + length
        midnight = end.replace(hour=0, minute=0, second=0, microsecond=0)
        second = end.replace(microsecond=0)
        edges = (start, second, second - LATEST, second - timedelta(hours=1), midnight)
        times = [edge + step * MILLISECOND for edge in edges for step in (-1, 0, 999)]
        times += [start + length * self._dice.random() for _ in range(8)]
        times += [end - LATEST * self._dice.random() for _ in range(6)]
        for time in times:
            if start <= time < end and self._dice.random() < 0.7:
                self._deliver(time)
        self.now = end
        self._clock.move_to(end, tick=False)
        self._update_the_log()

    def burst(self, number, length):
        """That many deliveries, in a span that starts with the next second."""
        start = self.now.replace(microsecond=0) + timedelta(seconds=1)
        for _ in range(number):
            self._deliver(start + length * self._dice.random())
        self.wait(start + length - self.now)

    def oldest_in_the_log(self):
        return min((datetime.fromisoformat(entry["date"]) for entry in self._sim.state.logs), default=None)

    def _deliver(self, time):
        dice, time = self._dice, time.replace(microsecond=time.microsecond // 1000 * 1000)
        entry = Entry(time, dice.choice(NAMES), dice.choice(INITIATORS), dice.choice([200, 200, 400, 500]))
        lateness = (LATEST - MILLISECOND) * dice.choice([0, 0, dice.random(), 1])
        self.entries.append(entry)
        self._unlogged.append((time + lateness, entry))

    def _update_the_log(self):
        for due, entry in sorted(self._unlogged):
            if due <= self.now:
                delivered(
                    self._sim, entry.name, status=entry.status, initiator=entry.initiator, at=entry.time
                )
        self._unlogged = [(due, entry) for due, entry in self._unlogged if due > self.now]
        expire(self._sim, self.now - KEPT_FOR)
