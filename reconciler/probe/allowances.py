"""Which failures --allow covers."""

from collections.abc import Sequence
from dataclasses import replace

from reconciler.model.diagnostics import Failure, did_you_mean, error, quoted
from reconciler.probe.results import Check, ProbeResult
from reconciler.probe.sdks import SDKS

_OF_THE_SDK = "sdk"


class Allowances:
    """The values of --allow: names of checks, and "sdk" for the known flaws of the SDK that --sdk names."""

    def __init__(self, allowed: Sequence[str], sdk: str | None, check_names: Sequence[str]) -> None:
        """Raises Failure for a value that means nothing."""
        if _OF_THE_SDK in allowed and sdk is None:
            raise Failure(error("--allow sdk needs --sdk, which says whose flaws to allow"))
        names = [*check_names, _OF_THE_SDK]
        for name in allowed:
            if name not in names:
                advice = did_you_mean(name, names) or did_you_mean(f"rejects {name}", names)
                advice = advice or 'Give a check\'s name as the probe prints it, such as "rejects no exp".'
                raise Failure(error(f"--allow {quoted(name)} names no check", advice))
        self._allowed = allowed
        self._sdk = SDKS[sdk] if sdk and _OF_THE_SDK in allowed else None

    def applied_to(self, result: ProbeResult) -> ProbeResult:
        checks = [replace(check, allowed=self._covers(check)) for check in result.checks]
        return replace(result, checks=checks)

    def _covers(self, check: Check) -> bool:
        return not check.accepted_forgery and (check.name in self._allowed or self._is_sdk_flaw(check))

    def _is_sdk_flaw(self, check: Check) -> bool:
        """Where the SDK only answers 500, accepting that token is the application's own flaw."""
        if self._sdk is None:
            return False
        defect = check.name.removeprefix("rejects ")
        return defect in (self._sdk.answers_500_to if check.only_server_errors else self._sdk.accepts)
