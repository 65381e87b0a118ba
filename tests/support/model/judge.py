"""The judge of every run.

It knows nothing of how the record is stored. It goes by who made each value that a tenant holds, and by what
the runs that could record have seen.
"""

from dataclasses import dataclass, field

from tests.support.model.world import KEYS, OFF, STAGES, Settings


@dataclass
class Past:
    """What runs can know of one client."""

    own_files: set  # The applications whose file it may get: its own, and any that it has been in sync with.
    agreed: Settings | None = None  # What it had when a run last recorded it as equal to its file.
    staging_then: Settings | None = None  # What that file said for staging at that time.
    unrecorded: dict = field(default_factory=dict)  # For each value that was sent but not recorded, the same.
    named: str | None = None  # The name in its file when a run last recorded it.
    lost_its_file: bool = False  # A run saw its file gone, and none has found it unedited since.
    is_in_doubt: bool = False  # It may be a conflict, though nobody has edited it.

    def is_untouched_at(self, value):
        return value in (self.agreed, *self.unrecorded) or (self.agreed is None and value == OFF)


class Judge:
    """Starts after a run that recorded every client as in sync."""

    def __init__(self, world):
        self.world = world
        self.pasts = {key: Past({key[1]}) for key in KEYS}
        self._seen = {}  # By stage and file: what its client had when a run last recorded it.
        self._places = {}  # By stage: its folder and environment, and its domain, at the last such run.
        self.start_run()
        self._remember(recorded=STAGES)

    # What the next run can know.

    def knows_by_name(self, key):
        return self.pasts[key].named == self.world.files.names[key]

    def has_new_domain(self, stage):
        return self._places[stage][1] != self.world.files.domains[stage]

    def has_lost_track_of(self, stage):
        """Its domain is new, and so is its environment's name or folder. Nothing says which tenant it is."""
        return all(then != now for then, now in zip(self._places[stage], self._place(stage), strict=True))

    def doubt(self, key):
        self.pasts[key].is_in_doubt, self.pasts[key].named = True, None

    def forget(self, key):
        """The client was deleted."""
        past = self.pasts[key]
        self.pasts[key] = Past({key[1]}, staging_then=past.staging_then)

    # The verdicts.

    def start_run(self):
        self.world.forget_requests()
        self._before = self.world.values()

    def written(self):
        """Each client that has changed since the run started, with its old settings and its new ones."""
        now = self.world.values()
        return [(key, self._before[key], now[key]) for key in KEYS if now[key] != self._before[key]]

    def judge_run(self, recorded, shown=()):
        """`recorded` are the stages whose result was saved, and `shown` the writes that reviewers saw."""
        for key, past in self.pasts.items():
            past.staging_then = past.unrecorded.get(self._before[key], past.staging_then)
        for write in self.written():
            self._judge_write(*write, was_shown=write in shown)
            if write[0][0] == "production":
                self._judge_order(*write, recorded)
        self._remember(recorded)

    def judge_rest_of_older_run(self):
        """It was held up until a newer run, with no faults, had ended."""
        assert not self.written(), "an older run undid a newer one"

    def judge_what_is_left(self, is_green, states=None, every_write_needs_review=False):
        """After a run of both stages with no faults. `states` are by key, where the run tells them."""
        world = self.world
        differing = [
            key for key in KEYS if world.wanted(key) and world.value(key) not in (None, world.wanted(key))
        ]
        for key in differing:
            state = (states or {}).get(key)
            is_passed_over = is_green or state in ("drifted", "in-sync", "absent")
            assert not (is_passed_over and self._awaits_a_change(key)), "a change was lost without a word"
            assert not (is_passed_over and self._must_be_a_conflict(key)), "a conflict was passed over"
            if world.value(key) == self.pasts[key].agreed and not self.pasts[key].is_in_doubt:
                may_wait = every_write_needs_review or self._is_behind_staging(key)
                assert may_wait and state not in ("conflict", "error"), (
                    "a change that nobody touched is stuck"
                )
        assert is_green or not all(map(self._has_only_drifted, differing)), "a run failed for no reason"

    def _judge_write(self, key, before, now, was_shown):
        past = self.pasts[key]
        assert now == self.world.wanted(key), "a run wrote what the files do not say"
        assert self.world.file_of(key) in past.own_files or was_shown, "a client got another's settings"
        assert past.is_untouched_at(before) or was_shown, "an edit by hand was overwritten"

    def _judge_order(self, key, before, now, recorded):
        file = self.world.file_of(key)
        says = self.world.files.say("staging", file)
        has = (
            self.world.value_behind("staging", file) if "staging" in recorded else self._seen["staging", file]
        )
        if has in (says, None):
            return
        past = self.pasts[key]
        assert says == past.staging_then, "production got a change before staging"
        # A reviewed write may also take back an edit by hand. That is no part of the file's change.
        last_in_sync = before if past.is_untouched_at(before) else past.agreed or OFF
        for part, new in enumerate(now):
            is_changed = new not in (before[part], last_in_sync[part])
            staging_lacks_it = says[part] == new != has[part]
            assert not (is_changed and staging_lacks_it), "production got what staging lacks"

    def _awaits_a_change(self, key):
        return self.world.wanted(key) != (self.pasts[key].agreed or OFF)

    def _must_be_a_conflict(self, key):
        past = self.pasts[key]
        came_back_to_an_edit = (
            past.lost_its_file and past.agreed and not past.is_untouched_at(self.world.value(key))
        )
        return came_back_to_an_edit or self.world.file_of(key) not in past.own_files

    def _has_only_drifted(self, key):
        past = self.pasts[key]
        return past.agreed == self.world.wanted(key) and not past.is_in_doubt and not past.unrecorded

    def _is_behind_staging(self, key):
        file = self.world.file_of(key)
        has = self.world.value_behind("staging", file)
        return key[0] == "production" and has not in (None, self.world.files.say("staging", file))

    # What a run leaves for the next.

    def _remember(self, recorded):
        sent = [key for key in KEYS if self.world.was_sent_a_write(key)]
        # The push before a write has recorded the tenant, and the clients that were not written.
        announced = {stage for stage, _ in sent}
        for stage in {*recorded, *announced}:
            self._places[stage] = self._place(stage)
        for key, past in self.pasts.items():
            if key in sent and key[0] not in recorded:
                past.unrecorded[self.world.wanted(key)] = self.world.files.say(
                    "staging", self.world.file_of(key)
                )
                past.named = self.world.files.names[key]
            elif key[0] in {*recorded, *announced}:
                self._remember_client(key, past)

    def _remember_client(self, key, past):
        world, stage = self.world, key[0]
        file, now, wanted = world.file_of(key), world.value(key), world.wanted(key)
        if wanted is None:
            past.lost_its_file = True
            self.doubt(key)
            return
        self._seen[stage, file] = now
        past.named = world.files.names[key] if now else None
        if self._before[key] in past.unrecorded:
            past.agreed, past.unrecorded = self._before[key], {}
        if now == wanted:
            past.agreed, past.staging_then, past.unrecorded = now, world.files.say("staging", file), {}
            past.own_files.add(file)
            past.is_in_doubt = False
        past.lost_its_file &= now != past.agreed
        past.is_in_doubt |= stage in world.swapped

    def _place(self, stage):
        files = self.world.files
        return (files.folder, files.environments[stage]), files.domains[stage]
