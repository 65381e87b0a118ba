"""Holds the stored evidence against the ledger. It imports nothing from the product.

Time is in whole seconds since 1970 here, and a span is a `range` of them.
"""

import json
import re
import subprocess
import tarfile
from collections import Counter
from datetime import UTC, datetime
from io import BytesIO
from itertools import pairwise

from tests.support.git import git
from tests.support.watching import BRANCH

SEARCH_CAP, FIVE_MINUTES, DAY = 1000, 300, 86_400
FILED_UNDER = {"Web": "id-Web", "Wiki": "id-Wiki", "Deleted": ""}


class Judge:
    def __init__(self, ledger, origin):
        self._ledger, self._origin = ledger, origin
        self._read = []

    def judge_the_counts(self):
        """What must hold after any run, however it ended."""
        read, counted, uncounted = [], Counter(), []
        for path, content in self._stored().items():
            if path.endswith("memory.json"):
                uncounted = _spans(content["uncounted"])
                continue
            day = re.search(r"\d{4}-\d\d/\d\d(?=\.json)", path)[0].replace("/", "-")
            midnight, spans = _second(f"{day}T00:00:00Z"), _spans(content.get("log_read", []))
            for span in spans:
                assert midnight <= span.start < span.stop <= midnight + DAY, f"{day} has another day's time"
            read += spans
            for client_id, by_initiator in content.get("deliveries", {}).items():
                for initiator, (accepted, failed) in by_initiator.items():
                    counted[day, client_id, initiator, "accepted"] += accepted
                    counted[day, client_id, initiator, "failed"] += failed
        made = self._made_in(read)
        assert not counted - made, f"counted, and never made: {counted - made}"
        assert not made - counted, f"made in time that was read, and not counted: {made - counted}"
        for one, other in pairwise(sorted([*read, *uncounted], key=lambda span: span.start)):
            assert one.stop <= other.start, f"the time from {_shown(other.start)} is, or will be, read twice"
        for span in self._read:
            assert (lost := _first_gap(span, read)) is None, f"{_shown(lost)} was read, and is a gap again"
        self._read = read

    def judge_the_gaps(self):
        """What must hold after a run that nothing hindered."""
        if (oldest := self._ledger.oldest_in_the_log()) is None:
            return
        # A log that is expiring may have lost a part of its oldest second.
        is_expiring = (self._ledger.now - oldest).days >= 29
        held = range(_second(oldest) + is_expiring, _second(self._ledger.now) - FIVE_MINUTES)
        overfull = [range(second, second + 1) for second in self._overfull_seconds()]
        gap = _first_gap(held, [*self._read, *overfull])
        assert gap is None, f"the log holds {_shown(gap)}, and that is a gap"

    def can_read_the_last_hour(self):
        return all(second < _second(self._ledger.now) - 3600 for second in self._overfull_seconds())

    def _overfull_seconds(self):
        sizes = Counter(_second(entry.time) for entry in self._ledger.entries)
        return [second for second, size in sizes.items() if size >= SEARCH_CAP]

    def _made_in(self, spans):
        made = Counter()
        for time, name, initiator, status in self._ledger.entries:
            second, outcome = _second(time), "accepted" if status == 200 else "failed"
            if any(second in span for span in spans):
                made[time.date().isoformat(), FILED_UNDER[name], initiator, outcome] += 1
        return made

    def _stored(self):
        if not git("branch", "--list", BRANCH, folder=self._origin):
            return {}
        archive = subprocess.check_output(["git", "-C", self._origin, "archive", BRANCH])
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            return {file.name: json.load(files.extractfile(file)) for file in files if file.isfile()}


def _second(time):
    return int((datetime.fromisoformat(time) if isinstance(time, str) else time).timestamp())


def _shown(second):
    return datetime.fromtimestamp(second, UTC).isoformat()


def _spans(stored):
    return [range(_second(span["start"]), _second(span["end"])) for span in stored]


def _first_gap(wanted, spans):
    """The first second of `wanted` that is in none of the spans, or None."""
    second = wanted.start
    for span in sorted(spans, key=lambda span: span.start):
        if second in span:
            second = span.stop
    return second if second in wanted else None
