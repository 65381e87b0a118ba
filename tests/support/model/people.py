"""What people do to the files and the tenants, by the dice. The driver saves and merges the files."""

import random
from contextlib import contextmanager
from itertools import count

import pytest

from tests.support.model.world import APPLICATIONS, CHOICES, FOLDERS, INITIATORS, KEYS, STAGES, Settings

# Histories take these in turn. A history with few of them repeats each, which is where stale records show.
THEMES = (
    "rename_an_environment",
    "overlap",  # The driver's part.
    "rename_a_client",
    "move_the_folder",
    "delete_or_restore_a_file",
    "change_a_domain",
    "swap_names",
    "promote_the_profile",
    "rename_a_file",
)
ENVIRONMENT_NAMES = {"staging": ("staging", "stage", "test"), "production": ("production", "prod", "live")}


class People:
    def __init__(self, seed, world, judge):
        self.dice, self.world, self.judge, self.files = random.Random(seed), world, judge, world.files
        self.themes = [THEMES[seed % len(THEMES)], *self.dice.sample(THEMES, self.dice.randint(0, 3))]
        self.story = []
        self._earlier_settings, self._ids = [], count(1)
        self._addresses = dict.fromkeys(STAGES, 0)
        self._lost_track_of = set()
        self._stages_to_rename = [*STAGES, *[self.dice.choice(STAGES)] * 3]  # So that one often goes twice.

    def next_steps(self):
        """What happens between two runs."""
        steps = self.dice.choices([self.edit_files, self.act_in_a_tenant, self.break_a_write], [5, 4, 1], k=2)
        for theme in self.themes:
            if theme != "overlap" and self.dice.random() < (0.7 if theme == self.themes[0] else 0.35):
                steps.insert(self.dice.randint(0, len(steps)), getattr(self, theme))
        return steps

    def next_runs_overlap(self):
        return "overlap" in self.themes and self.dice.random() < 0.4

    def tell(self, *words):
        self.story.append(" ".join(map(str, words)))

    def tell_of_run(self, *words):
        has, says = self.world.value, self.world.wanted
        self.tell(*words, *(f"\n    {' '.join(key)} has {has(key)}, its file {says(key)}" for key in KEYS))

    @contextmanager
    def story_on_failure(self):
        try:
            yield
        except AssertionError as failure:
            self.tell_of_run("At the end:")
            pytest.fail("\n".join([str(failure), *self.story]))

    # Settings.

    def edit_files(self, revert=0.3):
        """An edit for both stages or for one, or the revert of the last edit."""
        dice, files = self.dice, self.files
        before = self._settings()
        if self._earlier_settings and dice.random() < revert:
            files.choices, files.profile, files.staging_profile = self._earlier_settings[-1]
            self.tell("The last edit is reverted")
        else:
            application, choice = dice.choice(APPLICATIONS), dice.choice([*CHOICES, "profile"])
            where = dice.choice([STAGES, STAGES, STAGES[:1], STAGES[1:]])
            files.choices = files.choices | {(stage, application): choice for stage in where}
            self.tell(f"The file of {application} gets {choice} for", *where)
        self._earlier_settings.append(before)

    def change_what_files_say(self):
        """Edits until that makes a difference to a client."""
        before = list(map(self.world.wanted, KEYS))
        while list(map(self.world.wanted, KEYS)) == before:
            self.edit_files(revert=0.5)

    def promote_the_profile(self):
        """The next step of the manual's recipe: staging gets its own version, and then that moves up."""
        files = self.files
        self._earlier_settings.append(self._settings())
        if not files.staging_profile:
            files.staging_profile = self._another(INITIATORS, files.profile)
            self.tell("Staging gets its own profile:", files.staging_profile)
            return
        key = ("staging", self.dice.choice(APPLICATIONS))
        if self.world.client(key) and self.dice.random() < 0.5:
            self._edit_by_hand(key, files.profile)
        files.profile, files.staging_profile = files.staging_profile, None
        self.tell("Staging's profile moves up to the project")

    def act_in_a_tenant(self):
        """Edits a client by hand, which may be an undo; deletes one; or creates one."""
        world, dice, key = self.world, self.dice, self.dice.choice(KEYS)
        client = world.client(key)
        # Swapped names and a new domain can be recognised only by the ids that stay.
        must_stay = key[0] in world.swapped or self.judge.has_new_domain(key[0])
        if client and (must_stay or dice.random() < 0.6):
            self._edit_by_hand(key, dice.choice(CHOICES))
            return
        if client:
            world.delete(key)
            self.judge.forget(key)
            self.tell(*key, "is deleted")
        if not client or dice.random() < 0.7:
            world.create(
                key, Settings.chosen(key[1], dice.choice(["off", *CHOICES])), f"id-{next(self._ids)}"
            )
            self.judge.forget(key)
            self.tell(*key, "is created with", world.value(key))

    def break_a_write(self):
        stage, kind = self.dice.choice(STAGES), self.dice.choice(["403", "ignore-write"])
        self.world.tenants[stage].fail(kind, method="PATCH", times=1)
        self.tell(f"The next write in {stage} meets a fault:", kind)

    # Names and places.

    def rename_a_file(self):
        application = self.dice.choice(APPLICATIONS)
        paths = [path.format(application.lower()) for path in ("{}.yaml", "{}-app.yaml", "team/{}.yaml")]
        self.files.paths[application] = self._another(paths, self.files.paths[application])
        self.tell(f"The file of {application} is now", self.files.paths[application])

    def move_the_folder(self):
        self.files.folder = self._another(FOLDERS, self.files.folder)
        self.tell("The files move to", self.files.folder)
        self._notice_lost_tenants()

    def rename_an_environment(self):
        stage, names = self.dice.choice(self._stages_to_rename), self.files.environments
        names[stage] = self._another(ENVIRONMENT_NAMES[stage], names[stage])
        self.tell(f"The environment of {stage} is now", names[stage])
        self._notice_lost_tenants()

    def change_a_domain(self):
        stage = self.dice.choice(self._stages_to_rename)
        has_a_known_id = any(self.judge.knows_by_name((stage, each)) for each in APPLICATIONS)
        # A tenant that runs lost track of has left a record behind, which no rule could tell from its own.
        if has_a_known_id and stage not in self._lost_track_of:
            self._addresses[stage] = self._another(range(3), self._addresses[stage])
            self.world.serve(stage, self._addresses[stage])
            self.tell(f"The tenant of {stage} gets domain", self._addresses[stage])
            self._notice_lost_tenants()

    def rename_a_client(self):
        """In one tenant or in both. Its file may follow later, if a run knows the client by the old name."""
        dice, application = self.dice, self.dice.choice(APPLICATIONS)
        names = [application, f"{application} app", f"New {application}"]
        name, follows = self._another(names, self.files.names["staging", application]), dice.random() < 0.5
        for stage in dice.choice([STAGES, STAGES, STAGES[:1], STAGES[1:]]):
            key = (stage, application)
            if (client := self.world.client(key)) and stage not in self.world.swapped:
                client["name"] = name
                self.tell(*key, "is renamed to", name)
                if follows or not self.judge.knows_by_name(key):
                    self._follow_rename(key)

    def swap_names(self):
        """Of two clients that a run knows, in the Dashboard. The second time puts them back."""
        world, stage = self.world, self.dice.choice(STAGES)
        keys = [(stage, application) for application in APPLICATIONS]
        if stage in world.swapped or all(map(self._is_known_and_named_as_in_its_file, keys)):
            first, second = map(world.client, keys)
            first["name"], second["name"] = second["name"], first["name"]
            world.swapped ^= {stage}
            self.tell(f"The clients of {stage} swap names")

    def delete_or_restore_a_file(self):
        """One file always stays, as a folder with none is refused."""
        files = self.files
        if files.deleted:
            self.tell(f"The file of {files.deleted} is restored")
            for stage in STAGES:
                self._follow_rename((stage, files.deleted))
            files.deleted = None
        elif not self.world.swapped:
            files.deleted = self.dice.choice(APPLICATIONS)
            self.tell(f"The file of {files.deleted} is deleted")

    def _notice_lost_tenants(self):
        for key in KEYS:
            if self.judge.has_lost_track_of(key[0]):
                self._lost_track_of.add(key[0])
                self.judge.doubt(key)
                self._follow_rename(key)

    def _follow_rename(self, key):
        client = self.world.client(key)
        if client and key[0] not in self.world.swapped and self.files.names[key] != client["name"]:
            self.files.names[key] = client["name"]
            self.tell("The file follows the rename of", *key)

    def _is_known_and_named_as_in_its_file(self, key):
        is_known = self.files.deleted != key[1] and self.judge.knows_by_name(key)
        return is_known and self.world.client(key)["name"] == self.files.names[key]

    def _edit_by_hand(self, key, choice):
        self.world.client(key)["oidc_logout"] = Settings.chosen(key[1], choice).block
        self.tell(*key, "is set by hand to", choice)

    def _settings(self):
        return self.files.choices, self.files.profile, self.files.staging_profile

    def _another(self, options, present):
        return self.dice.choice([option for option in options if option != present])
