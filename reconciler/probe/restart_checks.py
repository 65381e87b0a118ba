"""Restarts the application, which shows what it keeps only in memory.

Sessions that end with the process are fine. If they outlive it, so must the means to end them.
"""

from reconciler.model.diagnostics import Failure
from reconciler.probe.application import ProbedApplication
from reconciler.probe.login import ProbeLogin
from reconciler.probe.responses import Stopped, describe, is_accepted
from reconciler.probe.results import Check

OLD_SESSION = "ends a session from before a restart"
OLD_LOGOUT = "remembers a logout after a restart"
AFTER_A_RESTART = (OLD_SESSION, OLD_LOGOUT)


def check_restart(application: ProbedApplication) -> list[Check]:
    """Runs last, because the application may lose every session, or not come up again."""
    if not application.can_restart:
        return _unchecked("only --run can restart the application")
    login = application.log_in()
    ended = [earlier for earlier in application.ended if not application.is_alive(earlier)]
    try:
        application.restart()
        has_lasted, has_forgotten = application.is_alive(login), any(map(application.is_alive, ended))
    except Failure as failure:
        return _unchecked(f"the restart did not work: {failure.diagnostics[0].message}")
    except Stopped as stop:
        return _unchecked(f"after the restart, {stop}")
    return [_old_session(application, login, has_lasted), _old_logout(ended, has_forgotten)]


def _old_session(application: ProbedApplication, login: ProbeLogin, has_lasted: bool) -> Check:
    if not has_lasted:
        return Check(OLD_SESSION, "pass", "sessions end with the process")
    response = application.post(application.valid_token(login), login)
    if is_accepted(response) and application.ends(login):
        return Check(OLD_SESSION, "pass")
    seen = f"{describe(response)}{', but the session is still alive' if is_accepted(response) else ''}"
    return Check(OLD_SESSION, "fail", f"{seen}. Store the index from sid to session with the sessions")


def _old_logout(ended: list[ProbeLogin], has_forgotten: bool) -> Check:
    if not ended:
        return Check(OLD_LOGOUT, "unchecked", "no logout had lasted until the restart")
    if has_forgotten:
        seen = "an ended session came back with its old cookie"
        return Check(OLD_LOGOUT, "fail", f"{seen}. Keep logouts in a store that outlives the process")
    return Check(OLD_LOGOUT, "pass")


def _unchecked(why: str) -> list[Check]:
    return [Check(name, "unchecked", why) for name in AFTER_A_RESTART]
