"""Logs one browser in twice in one session at the tenant, so that two logins have the same sid."""

from reconciler.probe.application import ProbedApplication
from reconciler.probe.responses import LoginFailure
from reconciler.probe.results import Check

SAME_SID = "ends every session of a sid"


def check_second_login(application: ProbedApplication) -> Check:
    """One token must end both logins. The second may also have replaced the first."""
    first = application.log_in()
    try:
        second = application.log_in_once_more(first)
    except LoginFailure as problem:
        application.log_out(first)  # An application with one session for each user may need this user again.
        return Check(SAME_SID, "unchecked", f"no second session began: {problem.diagnostics[0].message}")
    if second.sid != first.sid:
        return Check(SAME_SID, "unchecked", "the second login began a new session at the tenant")
    was_replaced = not application.is_alive(first)
    application.log_out(second)
    for which, login in (("second", second), ("first", first)):
        if not application.ends(login):
            seen = f"a browser logged in twice with one sid, and its {which} session outlived the token"
            return Check(SAME_SID, "fail", f"{seen}. Keep a list of sessions for each sid")
    return Check(SAME_SID, "pass", "the second login replaced the first" if was_replaced else "")
