"""Builds the evidence branch that many hourly runs of `monitor` would leave, without making the runs.

The first assessment, the counting and the stored form are the product's own. Later assessments would take
minutes, so the remembered deliveries and the outages' alarms are set here.
"""

import random
import subprocess
from collections import defaultdict
from datetime import timedelta
from itertools import accumulate

from reconciler.auth0.delivery_causes import likely_cause
from reconciler.auth0.log_entries import Delivery, when
from reconciler.auth0.log_spans import ALL_TIME, DeliveryLog
from reconciler.model.spans import Span, within
from reconciler.monitor import counting
from reconciler.monitor.alarms import HOUR, worth_remembering
from reconciler.monitor.assessment import assess
from reconciler.monitor.evidence import Attempt, Change, Day, Kind, Memory, to_json
from reconciler.monitor.look import LATENESS, Look, time_to_read
from reconciler.sync.past import Past
from reconciler.sync.survey import survey
from tests.support.git import git
from tests.support.log import ago
from tests.support.watching import BRANCH

BY_DAY, BY_NIGHT = 400, 40  # Deliveries an hour, for twelve hours each.
INITIATORS = {"rp-logout": 70, "session-expired": 20, "idp-logout": 7, "password-changed": 3}
SHARE_REJECTED = 0.005
OUTAGE_EVERY, OUTAGE_LASTS = 7 * 24, 3  # In hours.


def build_branch(origin, files, live, hours):
    """One commit an hour, up to an hour ago. Then git packs it, with its default settings."""
    folder = f"{live.name.replace(':', '_')}/default"
    command = ["git", "-C", origin, "fast-import", "--quiet"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as importing:
        for memory, days in _runs(files, live, hours):
            changed = {"memory": memory} | {f"{day:%Y-%m/%d}": new for day, new in days.items()}
            importing.stdin.write(
                f"commit refs/heads/{BRANCH}\n"
                f"committer logoutctl <logoutctl@invalid> {memory.looked_at.timestamp():.0f} +0000\n"
                + _data(f"{live.name}: looked {when(memory.looked_at)}\n\n[skip ci]\n")
            )
            for name, value in changed.items():
                importing.stdin.write(f"M 100644 inline {folder}/{name}.json\n{_data(to_json(value))}")
    if importing.returncode:
        raise subprocess.CalledProcessError(importing.returncode, command)
    git("repack", "-adfq", folder=origin)


def _data(text):
    return f"data {len(text.encode())}\n{text}\n"


def _runs(files, live, hours):
    """The memory that each run saves, and the days that it changes."""
    states = survey(files.project, files.everywhere, None, live, Past())
    dice, ids, start = random.Random(0), list(live.names), ago(hours=hours)
    memory = Memory(tenant=live.name, folder="", environment=None, uncounted=(ALL_TIME,))
    stored, oldest = defaultdict(Day), start - HOUR
    for hour in range(hours):
        now = start + hour * HOUR + timedelta(seconds=dice.randrange(600))  # No timer is punctual.
        down = ids[hour // OUTAGE_EVERY % len(ids)] if 0 < hour % OUTAGE_EVERY <= OUTAGE_LASTS else None
        wanted = time_to_read(memory, now)
        read = within(wanted, Span(oldest, ALL_TIME.end))
        new = Span(max(oldest, memory.uncounted[0].start), now - LATENESS)
        log = DeliveryLog(_deliveries(dice, ids, new, down), read, oldest=oldest)
        look = Look(now, states, True, wanted, log)
        clients, changes = _reassessed(look, memory, down) if hour else _assessed(look, memory)
        days = counting.with_the_look(stored.__getitem__, memory, look, clients, changes)
        stored |= days
        uncounted = counting.still_uncounted(memory, look)
        memory = memory.model_copy(
            update={"uncounted": uncounted, "looked_at": now, "log_checked_at": now, "clients": clients}
        )
        yield memory, days


def _deliveries(dice, ids, span, down):
    """Newest first. The nth busiest application gets 1/n as many as the busiest."""
    number = BY_DAY if 7 <= span.end.hour < 19 else BY_NIGHT
    shares = list(accumulate(1 / rank for rank in range(1, len(ids) + 1)))
    clients = dice.choices(ids, cum_weights=shares, k=number)
    initiators = dice.choices(list(INITIATORS), list(INITIATORS.values()), k=number)
    length = int((span.end - span.start).total_seconds() * 1000)
    offsets = sorted((int(dice.random() * length) for _ in range(number)), reverse=True)
    found = []
    for client_id, initiator, offset in zip(clients, initiators, offsets, strict=True):
        status = 500 if client_id == down else 400 if dice.random() < SHARE_REJECTED else 200
        cause = None if status == 200 else likely_cause(status)
        time = span.start + timedelta(milliseconds=offset)
        found.append(Delivery(client_id, time, status, cause, initiator, None))
    return tuple(found)


def _assessed(look, memory):
    found = assess(look, memory)
    return found.clients, found.changes


def _reassessed(look, memory, down):
    clients, changes = {}, []
    for key, client in memory.clients.items():
        update = {}
        if deliveries := look.deliveries.get(key):
            last = (Attempt(time=each.time, status=each.status, cause=each.cause) for each in deliveries[-4:])
            update["attempts"] = worth_remembering([*client.attempts, *last])
        if (alarms := (Kind.FAILING,) if key == down else ()) != client.snapshot.alarms:
            snapshot = client.snapshot.model_copy(update={"alarms": alarms})
            update |= {"snapshot": snapshot, "alarms_since": dict.fromkeys(alarms, look.time)}
            changes.append(Change(client=key, after=memory.looked_at, by=look.time, now=snapshot))
        clients[key] = client.model_copy(update=update) if update else client
    return clients, changes
