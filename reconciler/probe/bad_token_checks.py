"""Sends the tokens of bad_tokens.py, and passes one only when nothing else explains its refusal.

They share a session, to save requests. A refusal counts if that session outlives it, and a valid token
for the same session then ends it. So the token was not refused for a dead session, or by a firewall
that had begun to refuse everything, and it did not end the session on the quiet. If the session does
end, the tokens are sent again in smaller groups, until those that end a session are known.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import httpx

from reconciler.auth0.delivery_causes import TOO_SLOW
from reconciler.probe.application import ProbedApplication
from reconciler.probe.bad_tokens import BAD_TOKENS, FORGED, BadToken
from reconciler.probe.browser import NoAnswer
from reconciler.probe.forger import Forger
from reconciler.probe.login import ProbeLogin
from reconciler.probe.responses import Stopped, describe
from reconciler.probe.results import Check

Group = Sequence[BadToken]


@dataclass
class _Attempt:
    """What came of one bad token. It `is_confirmed` once a valid token has ended the session after it."""

    response: httpx.Response | NoAnswer
    ended_the_session: bool = False
    is_confirmed: bool = False

    @property
    def status(self) -> int | None:
        return None if isinstance(self.response, NoAnswer) else self.response.status_code

    @property
    def got_success(self) -> bool:
        return httpx.codes.is_success(self.status or 0)

    @property
    def is_only_an_error(self) -> bool:
        return httpx.codes.is_server_error(self.status or 0) and not self.ended_the_session

    @property
    def failure(self) -> str:
        """Why the application failed on this token, or nothing."""
        if isinstance(self.response, NoAnswer):
            return TOO_SLOW if self.response.is_slow else "the connection broke"
        answer = describe(self.response)
        if self.ended_the_session:
            return f"{answer}, and the bad token ended the session"
        if self.response.is_server_error:
            return f"{answer}: {'an error' if self.response.text else 'a crash'} is not a rejection"
        return f"{answer}, where the specification requires 400" if self.got_success else ""


@dataclass
class _Trial:
    """A group of tokens that is sent in one session, with what came of each so far."""

    tokens: Group
    login: ProbeLogin
    attempts: list[_Attempt] = field(default_factory=list)


class BadTokenChecks:
    """The checks named "rejects ...", one for each defect."""

    def __init__(self, application: ProbedApplication, forger: Forger, chosen: Collection[str]) -> None:
        self._application = application
        self._forger = forger
        self._tokens = [token for token in BAD_TOKENS if token.check in chosen]
        self._attempts: dict[BadToken, _Attempt] = {}

    def run(self) -> None:
        groups: Sequence[Group] = [self._tokens] if self._tokens else []
        has_ended_a_session = False
        while groups:
            ended = [group for batch in self._application.batches(groups) for group in self._try(batch)]
            groups = [part for group in ended if len(group) > 1 for part in self._split(group)]
            has_ended_a_session |= bool(ended)
        if has_ended_a_session and not any(attempt.failure for attempt in self._attempts.values()):
            raise Stopped("a session ended during the bad tokens, but not when they were sent again")

    def run_without_control(self) -> None:
        """Sends every token to an application on which a valid one does not work. None can pass then."""
        login = self._application.log_in()
        for token in self._tokens:
            self._attempt(token, login)

    def checks(self) -> list[Check]:
        """One check for each defect, by what is known so far."""
        by_check = defaultdict(list)
        for token in self._tokens:
            by_check[token.check].append(token)
        return [self._check(name, tokens) for name, tokens in by_check.items()]

    def _try(self, groups: Sequence[Group]) -> list[Group]:
        """Sends every group in a session of its own. Returns the groups whose session ended."""
        application = self._application
        trials = [_Trial(group, application.log_in()) for group in groups]
        for trial in trials:
            self._send(trial)
        application.let_sessions_end()
        ended = [trial for trial in trials if trial.login.browser and not application.is_alive(trial.login)]
        for trial in ended:
            if len(trial.attempts) == 1:
                trial.attempts[0].ended_the_session = True
                self._attempts[trial.tokens[0]] = trial.attempts[0]
        self._control([trial for trial in trials if trial not in ended])
        return [trial.tokens for trial in ended]

    def _send(self, trial: _Trial) -> None:
        try:
            for token in trial.tokens:
                trial.attempts.append(self._attempt(token, trial.login))
        except Stopped:
            # No valid token can follow, so only the specification's own answer counts. A firewall has others.
            if trial.login.browser is None or self._application.survives(trial.login):
                for attempt in trial.attempts:
                    attempt.is_confirmed = attempt.status == 400
            raise

    def _attempt(self, token: BadToken, login: ProbeLogin) -> _Attempt:
        try:
            attempt = _Attempt(self._application.post(token.make(self._forger, login.logout_claims()), login))
        except NoAnswer as problem:
            self._attempts[token] = _Attempt(problem)
            raise Stopped(f"the application did not answer {token.defect}") from None
        # A refusal does not undo a failure: a second token without a jti may only look like a replay.
        if attempt.failure or token not in self._attempts or not self._attempts[token].failure:
            self._attempts[token] = attempt
        return attempt

    def _split(self, group: Group) -> list[Group]:
        """Gives the suspects a group each: the tokens that got a 2xx, or else a 5xx, or else all."""
        accepted = [token for token in group if self._attempts[token].got_success]
        suspects = accepted or [token for token in group if self._attempts[token].failure] or group
        rest = [token for token in group if token not in suspects]
        return [*([token] for token in suspects), *([rest] if rest else [])]

    def _control(self, trials: list[_Trial]) -> None:
        """Confirms what was seen in these sessions, by ending each with a valid token."""
        for trial in trials:
            self._application.log_out(trial.login)
        for trial in trials:
            if trial.login.browser and not self._application.ends(trial.login):
                raise Stopped("after the bad tokens, a valid one did not end the session either")
            for attempt in trial.attempts:
                attempt.is_confirmed = True

    def _check(self, name: str, tokens: Group) -> Check:
        attempts = {token: self._attempts[token] for token in tokens if token in self._attempts}
        failures = defaultdict(list)
        for token, attempt in attempts.items():
            if attempt.failure:
                failures[attempt.failure].append(token.variant)
        if failures:
            lines = [f"{'; '.join(names)}: {why}" if any(names) else why for why, names in failures.items()]
            is_forged = any(self._was_taken(attempts[token]) for token in attempts if token in FORGED)
            return Check(
                name,
                "fail",
                ". ".join(lines),
                variants=lines,
                accepted_forgery=is_forged,
                only_server_errors=all(each.is_only_an_error for each in attempts.values() if each.failure),
            )
        if len(attempts) < len(tokens):
            return Check.not_tried(name)
        status = next((attempt.status for attempt in attempts.values() if attempt.status != 400), 400)
        if not all(attempt.is_confirmed for attempt in attempts.values()):
            return Check(name, "inconclusive", f"answered {status}, but no valid token worked after it")
        remark = "" if status == 400 else "; the specification says 400"
        return Check(name, "pass", f"answered {status}{remark}")

    def _was_taken(self, attempt: _Attempt) -> bool:
        """Whether the token was accepted. A 2xx means that, unless a real session outlived it."""
        is_harmless = attempt.is_confirmed and self._application.can_log_in
        return attempt.ended_the_session or (attempt.got_success and not is_harmless)
