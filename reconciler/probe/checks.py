"""The course of a probe, and its checks with valid tokens.

Each verdict has a control, against other causes of the same answer. Bad tokens, --client, a busy session,
a second login and a restart each have a module of their own.
"""

from collections.abc import Collection

import httpx

from reconciler.auth0.delivery_causes import TOO_SLOW
from reconciler.model.diagnostics import Failure, counted
from reconciler.probe.application import ProbedApplication
from reconciler.probe.bad_token_checks import BadTokenChecks
from reconciler.probe.bad_tokens import BAD_TOKENS
from reconciler.probe.browser import NoAnswer
from reconciler.probe.busy_check import BUSY, BusyCheck
from reconciler.probe.forger import Forger
from reconciler.probe.initiator_checks import InitiatorChecks
from reconciler.probe.login import ProbeLogin
from reconciler.probe.responses import LoginFailure, Stopped, describe, is_accepted, refusal_cause
from reconciler.probe.restart_checks import AFTER_A_RESTART, check_restart
from reconciler.probe.results import Check, ProbeResult, Result
from reconciler.probe.second_login_check import SAME_SID, check_second_login

VALID = "accepts a valid token"
STAYS_OUT = "keeps the user logged out"
OTHER_USERS = "keeps other users logged in"
AGAIN = "lets the user log in again"
REPLAY = "rejects a replay"
TYPED = "accepts typ: logout+jwt"
ONLY_SUB = "acts on a token with only sub"
OTHER_SESSIONS = "keeps the user's other sessions"
NO_STORE = "answers Cache-Control: no-store"
WITH_A_LOGIN = (VALID, STAYS_OUT, OTHER_USERS, AGAIN)
CIRCUMSTANCES = (BUSY, SAME_SID, *AFTER_A_RESTART)
ADVICE = (REPLAY, TYPED, ONLY_SUB, OTHER_SESSIONS, NO_STORE)
CHECKS = (*WITH_A_LOGIN, *CIRCUMSTANCES, *dict.fromkeys(token.check for token in BAD_TOKENS), *ADVICE)

_NEEDS_TWO_USERS = "not checked: this takes a second address, so give --user twice"


class Probe:
    """One run against one application. Beyond the checks of WITH_A_LOGIN, it tries only the `chosen`."""

    def __init__(
        self,
        application: ProbedApplication,
        forger: Forger,
        initiators: InitiatorChecks | None,
        chosen: Collection[str],
    ) -> None:
        self._application = application
        self._forger = forger
        self._chosen = chosen
        self._bad_tokens = BadTokenChecks(application, forger, chosen)
        self._initiators = initiators
        self._bystander: ProbeLogin | None = None
        self._ended_for_advice: dict[str, list[ProbeLogin]] = {}
        self._busy = BusyCheck(application)
        circumstances = [name for name in CIRCUMSTANCES if name in chosen]
        needed = [*WITH_A_LOGIN, *circumstances] if application.can_log_in else [VALID]
        self._checks = {name: Check.not_tried(name) for name in needed}

    def run(self) -> ProbeResult:
        """Runs the checks. If it has to stop early, what it has found so far is kept."""
        application, initiators, stopped_because = self._application, self._initiators, ""
        try:
            self._run()
        except Stopped as stop:
            stopped_because = str(stop)
        except Failure as failure:
            if self._checks[VALID].result == "inconclusive":
                raise  # Nothing was found yet, and it is more likely the set-up than the endpoint.
            stopped_because = failure.diagnostics[0].message
        if application.lateness:
            advice = f"If that is by design, pass --settle {application.needed_settle:g}"
            late = f"a session ended only {application.lateness:.1f} s after its token"
            self._note(VALID, "fail", f"{late}. {advice}")
        found = self._checks | {check.name: check for check in self._bad_tokens.checks()}
        firings = list(initiators.firings.values()) if initiators else []
        checks = [*(found[name] for name in CHECKS if name in found), *(row.check for row in firings)]
        source = initiators.source if initiators else None
        return ProbeResult(checks, application.can_log_in, stopped_because, firings, source)

    def _run(self) -> None:
        application = self._application
        login, siblings = self._first_logins()
        response = self._check_valid_token(login)
        if response is None or self._checks[VALID].result != "pass":
            if response is not None and (is_accepted(response) or response.status_code in (400, 401)):
                self._bad_tokens.run_without_control()
            return
        if BUSY in self._checks:  # It comes early, so that the session has time to come back.
            self._checks[BUSY] = self._busy.run()
        # An application may drop a session only when it next sees it. So this one is left alone for now.
        application.log_out(unseen := application.log_in())
        if login.browser:
            self._check_bystander("a token for one user")
            if siblings and OTHER_SESSIONS in self._chosen:
                why = "a token with a sid asks to end only that session"
                self._advise(OTHER_SESSIONS, all(map(application.survives, siblings)), why)
            self._check_logging_in_again(login)
        if SAME_SID in self._checks:
            self._checks[SAME_SID] = check_second_login(application)
        self._bad_tokens.run()
        self._check_recommendations(response)
        if self._initiators:
            self._initiators.run(login.client_id)
        if login.browser:
            self._check_ended_sessions(unseen)
            self._check_bystander("one of the later tokens, or time,")
        if self._checks.keys() & AFTER_A_RESTART:
            self._checks |= {check.name: check for check in check_restart(application)}

    def _first_logins(self) -> tuple[ProbeLogin, list[ProbeLogin]]:
        """Logs in the bystander, and a user three times. Returns the session to end, and the user's others.

        That session is neither the user's first nor last, so that only its sid can pick it.
        """
        application = self._application
        if not application.can_log_in:
            return application.log_in(), []
        # The bystander goes first, in case the application ties an address to the latest id that used it.
        try:
            self._bystander = application.log_in_bystander()
        except LoginFailure:
            if not application.has_one_address:
                raise
        first = application.log_in()
        middle, last = application.log_in(first.sub), application.log_in(first.sub)
        if self._bystander is None or not application.is_alive(self._bystander):
            if not application.has_one_address:
                raise Stopped("a session ended when another user logged in, before any token was sent")
            self._bystander = None
            self._note(OTHER_USERS, "inconclusive", _NEEDS_TWO_USERS)
        # Some applications allow a user one session.
        return (middle, [first, last]) if application.is_alive(middle) else (last, [])

    def _check_valid_token(self, login: ProbeLogin) -> httpx.Response | None:
        application = self._application
        try:
            response = application.post(application.valid_token(login), login)
        except NoAnswer as problem:
            if not problem.is_slow:
                raise
            self._note(VALID, "fail", TOO_SLOW)
            return None
        answered = f"answered {response.status_code}"
        if not is_accepted(response):
            is_unclear = not login.browser and self._may_be_for_the_sid(response, login)
            why = "it may only be that it knows no such sid" if is_unclear else refusal_cause(response)
            self._note(VALID, "inconclusive" if is_unclear else "fail", f"{describe(response)}: {why}")
        elif not login.browser:
            self._note(VALID, "pass", answered)
        elif application.ends(login):
            self._note(VALID, "pass", f"{answered}, and the session is gone")
        else:
            alive = f"the session is still alive after {application.settle + application.watch:g} s"
            self._note(VALID, "fail", f"{answered}, but {alive}. If it ends later by design, raise --settle")
        return response

    def _may_be_for_the_sid(self, refusal: httpx.Response, login: ProbeLogin) -> bool:
        """Whether a refusal may be for the made-up sid alone. Auth0 advises refusing an unknown one."""
        if refusal.status_code == 404:  # A missing route gives a token with no sid at all the same answer.
            return self._application.post("not-a-jwt", login).status_code != 404
        return refusal.status_code in (400, 401, 403)

    def _check_bystander(self, cause: str) -> None:
        if self._bystander is None:
            return
        if self._application.survives(self._bystander):
            self._note(OTHER_USERS, "pass")
            return
        self._bystander = None
        if self._application.has_one_address:  # To the application, the two may be one account.
            self._note(OTHER_USERS, "inconclusive", _NEEDS_TWO_USERS)
        else:
            self._note(OTHER_USERS, "fail", f"{cause} ended another user's session")

    def _check_logging_in_again(self, earlier: ProbeLogin) -> None:
        try:
            lasts = self._application.is_alive(self._application.log_in(earlier.sub))
        except LoginFailure as problem:
            # If another user can't log in either, the logout is not to blame.
            other = self._application.log_in_bystander()
            if self._bystander:
                self._bystander = other
            self._note(AGAIN, "fail", problem.diagnostics[0].message)
        else:
            self._note(AGAIN, "pass" if lasts else "fail", "" if lasts else "the new session ended at once")

    def _check_ended_sessions(self, unseen: ProbeLogin) -> None:
        """Tries every ended session again, after --watch and a new login of the user of `unseen`."""
        application = self._application
        application.wait_after_token(unseen.sub, max(application.watch, application.needed_settle))
        if self._checks[AGAIN].result == "pass":
            application.log_in(unseen.sub)
        if back := sum(map(application.is_alive, [unseen, *application.ended])):
            seen = f"{counted(back, 'ended session')} came back with the old cookie"
            why = "the application forgets a logout, after a while or at the user's next login"
            self._note(STAYS_OUT, "fail", f"{seen}: {why}")
        elif application.is_alive(unseen, by_the_login_page=True):
            self._note(STAYS_OUT, "fail", "the login page restored an ended session, without the tenant")
        else:
            self._note(STAYS_OUT, "pass")
            if BUSY in self._checks and self._checks[BUSY].result == "pass":
                self._checks[BUSY] = self._busy.look_again()
        for name, logins in self._ended_for_advice.items():
            self._advise(name, not any(map(application.is_alive, logins)), "the session ended, but came back")

    def _check_recommendations(self, first_answer: httpx.Response) -> None:
        application, sign = self._application, self._forger.sign
        if REPLAY in self._chosen:
            login = application.log_in()
            is_refused = application.post(application.log_out(login), login).is_client_error
            self._advise(REPLAY, is_refused, "it could remember each jti")
        if NO_STORE in self._chosen:
            cache_control = first_answer.headers.get("cache-control", "")
            self._advise(NO_STORE, "no-store" in cache_control, "the specification recommends it")
        if TYPED in self._chosen:
            login = application.log_in()
            why = "the specification recommends that type, though Auth0 sends JWT today"
            self._advise_ending(TYPED, sign(login.logout_claims(), typ="logout+jwt"), [login], why)
        if ONLY_SUB in self._chosen:
            login = application.log_in()
            logins = [login, application.log_in(login.sub)]
            claims = {name: value for name, value in login.logout_claims().items() if name != "sid"}
            why = "the specification allows one, to end all of a user's sessions, but Auth0 sends a sid too"
            self._advise_ending(ONLY_SUB, sign(claims), logins, why)

    def _advise_ending(self, name: str, token: str, logins: list[ProbeLogin], otherwise: str) -> None:
        """Advice on a token that Auth0 does not send today, but that should end these sessions."""
        application = self._application
        was_accepted = is_accepted(application.post(token, logins[0]))
        if was_accepted and not application.can_log_in:
            self._note(name, "pass", "accepted; its effect was not checked")
        elif was_accepted and not any(map(application.survives, logins)):
            self._note(name, "pass")
            self._ended_for_advice[name] = logins
        else:
            self._note(name, "advice", otherwise)

    def _advise(self, name: str, holds: bool, otherwise: str) -> None:
        self._note(name, "pass" if holds else "advice", "" if holds else otherwise)

    def _note(self, name: str, result: Result, detail: str = "") -> None:
        self._checks[name] = Check(name, result, detail)
