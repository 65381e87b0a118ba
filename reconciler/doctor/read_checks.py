"""The checks that only read the tenant. Their verdicts name no client."""

from collections import Counter
from collections.abc import Awaitable, Callable
from typing import Any

from reconciler.auth0.clients import READ_SCOPES, ClientsApi
from reconciler.auth0.connection import Connection
from reconciler.auth0.errors import ApiError, MissingScope
from reconciler.auth0.log_entries import LoggedWrite, LogSearch, when
from reconciler.auth0.log_search import TenantLog
from reconciler.doctor.failures import failed
from reconciler.doctor.results import PLEASE_REPORT, Verdict
from reconciler.model.clients import LiveTenant
from reconciler.model.diagnostics import Failure, counted, first_few
from reconciler.model.suggestions import suggest

_USES = {
    "read:clients": "plan",
    "update:clients": "apply",
    "read:logs": "audit and explain",
    "read:users": "explain",
    "read:sessions": "explain",
    "read:refresh_tokens": "explain",
}
_FEATURE = "backchannel_logout_supported"
_GRANT = "Grant it under Applications > APIs > Auth0 Management API > Machine to Machine Applications."
_HARMLESS = f"logoutctl copes with this. {PLEASE_REPORT}"
_NEEDED_BY_THE_REST = ("tenant", "token", "clients")


class ReadChecks:
    """One run of the checks. `live` is the tenant, once its clients have been read."""

    def __init__(self, connection: Connection) -> None:
        self.live: LiveTenant | None = None
        self._connection = connection
        self._full = ClientsApi(connection, trims=False)
        self._has_feature: bool | None = None

    async def run(self) -> list[Verdict]:
        checks: dict[str, Callable[[str], Awaitable[Verdict]]] = {
            "tenant": self._tenant,
            "feature": self._feature,
            "token": self._token,
            "scopes": self._scopes,
            "clients": self._clients,
            "trimmed read": self._trimmed_read,
            "paging": self._paging,
            "log": self._log,
            "other writers": self._other_writers,
            "rate limit": self._rate_limit,
        }
        verdicts, obstacle = [], ""
        for name, check in checks.items():
            try:
                verdicts.append(Verdict(name, "not-checked", obstacle) if obstacle else await check(name))
            except Failure as problem:
                verdicts.append(failed(name, problem))
                obstacle = f"because the {name} check failed" if name in _NEEDED_BY_THE_REST else ""
        return verdicts

    async def _tenant(self, name: str) -> Verdict:
        try:
            self._has_feature = await self._connection.discovery(lambda answer: answer.get(_FEATURE) is True)
        except ApiError as problem:
            if problem.status is None or problem.status < 400:
                raise
            return failed(name, problem)  # The Management API may work all the same.
        return Verdict(name, "pass", "it answers")

    async def _feature(self, name: str) -> Verdict:
        if self._has_feature is None:
            return Verdict(name, "not-checked", "needs the discovery document")
        if self._has_feature:
            return Verdict(name, "pass", "the tenant offers back-channel logout")
        detail = "the tenant's discovery document offers no back-channel logout"
        return Verdict(name, "fail", detail, "It needs an Enterprise plan.")

    async def _token(self, name: str) -> Verdict:
        await self._connection.scopes()
        try:  # A ready token has not met the tenant yet.
            await self._listing(per_page=1)
        except MissingScope:
            pass  # It was read, and the next check says what it lacks.
        except ApiError as problem:
            if problem.status == 401:
                raise
            return Verdict(name, "not-checked", "the Management API gave no clear answer")
        return Verdict(name, "pass", "the Management API takes it")

    async def _scopes(self, name: str) -> Verdict:
        scopes = await self._connection.scopes()
        if scopes is None:
            return Verdict(name, "not-checked", "the token does not say which it has")
        if scopes.isdisjoint(READ_SCOPES):
            return Verdict(name, "fail", "read:clients is missing", _GRANT)
        uses = dict(_USES)
        if "read:logs_users" in scopes and "read:logs" not in scopes:  # Either will do.
            uses["read:logs_users"] = uses.pop("read:logs")
        lacking = ", ".join(f"{scope} (for {use})" for scope, use in uses.items() if scope not in scopes)
        detail = f"it has {', '.join(scope for scope in uses if scope in scopes) or 'read:client_keys'}"
        detail += f", but not {lacking}" if lacking else ""
        if extra := sorted(scopes - set(uses)):
            detail += f", and {len(extra):,} more than it needs"
            return Verdict(name, "warn", detail, f"Take these away: {first_few(extra, 8)}.")
        return Verdict(name, "pass", detail)

    async def _clients(self, name: str) -> Verdict:
        self.live = await self._full.read()
        on = sum(client.logout.on for client in self.live.clients)
        return Verdict(name, "pass", f"read {self.live.total:,}, of which {on:,} with logout on")

    async def _trimmed_read(self, name: str) -> Verdict:
        assert self.live
        reader = ClientsApi(self._connection)
        trimmed = await reader.read()
        if reader.fields_refused:
            return Verdict(name, "warn", "`fields` is refused, so clients are read in full", _HARMLESS)
        if not self._full.has_shown_a_block:
            return Verdict(name, "not-checked", "no client has settings to compare; --write settles it")
        if not reader.trims:
            return Verdict(name, "warn", "`fields` drops oidc_logout, so clients are read twice", _HARMLESS)
        full = {client.client_id: client for client in self.live.clients}
        short = {client.client_id: client for client in trimmed.clients}
        if differing := sum(full.get(client_id) != short.get(client_id) for client_id in full | short):
            detail = f"it differs from a full read in {counted(differing, 'client')}"
            remedy = "Somebody may have just edited them. If it stays, don't apply, and report it as a bug."
            return Verdict(name, "fail", detail, remedy)
        return Verdict(name, "pass", "a read that leaves out the secrets gives the same logout settings")

    async def _paging(self, name: str) -> Verdict:
        assert self.live
        if self.live.total < 2:
            return Verdict(name, "not-checked", "it takes two clients")
        if (await self._listing(per_page=1))[0] == (await self._listing(per_page=1, page=1))[0]:
            return Verdict(name, "fail", "the second page repeats the first", PLEASE_REPORT)
        try:
            ids, size = await self._listing(per_page=100, page=10)
        except ApiError as problem:
            if problem.status != 400:
                raise
            detail = "the tenant refuses large or late pages, so many clients are read slowly"
            return Verdict(name, "warn", detail, _HARMLESS)
        if size != 100:
            detail = f"a page holds {size or 'an unknown number of'} clients, not 100"
            return Verdict(name, "warn", detail, _HARMLESS)
        if self.live.total <= 1000:
            return Verdict(name, "pass", "pages differ, and a request for clients 1,001 to 1,100 is accepted")
        if len(ids) != min(self.live.total - 1000, 100):
            return Verdict(name, "fail", "the page after 1,000 clients is incomplete", PLEASE_REPORT)
        return Verdict(name, "pass", "100 clients a page, also past the first 1,000")

    async def _log(self, name: str) -> Verdict:
        search = await TenantLog(self._connection).sample()
        if gap := _unsearchable(name, search):
            return gap
        if not search.entries:
            return Verdict(name, "pass", "it can be searched, and holds no delivery")
        tokens = counted(len(search.entries), "recent token")
        if odd := sum(not (token.client_id and token.time and token.initiator) for token in search.entries):
            detail = f"it lacks the client, date or initiator for {odd:,} of {tokens}"
            return Verdict(name, "warn", detail, _HARMLESS)
        return Verdict(name, "pass", f"it shows {tokens}")

    async def _other_writers(self, name: str) -> Verdict:
        search = await TenantLog(self._connection).writes()
        others = [write for write in search.entries if write.tool != "logoutctl"]
        unclear = [write for write in others if not write.shows_block]
        doubt = unclear and f"clients were updated by {_who_and_when(unclear)}, which may have changed logout"
        if certain := [write for write in others if write.shows_block]:
            detail = f"logout settings were changed by {_who_and_when(certain)}"
            detail += f"; {doubt}" if doubt else ""
            if all(write.caller is None for write in others):
                remedy = "A plain apply reverts such edits, and sync leaves them. To list them:"
                return Verdict(name, "warn", detail, remedy, suggest("plan", base="HEAD"))
            remedy = 'They can undo an apply. See "Beside Terraform or auth0-deploy-cli" in docs/files.md.'
            return Verdict(name, "warn", detail, remedy)
        if doubt and not search.broke:
            remedy = "Auth0 filters the bodies that it logs. To compare the tenant with the files:"
            return Verdict(name, "not-checked", doubt, remedy, suggest("plan"))
        if search.capped:
            return Verdict(name, "not-checked", "none among the last 1,000 writes, where the search ends")
        return _unsearchable(name, search) or Verdict(name, "pass", "the log shows no others")

    async def _rate_limit(self, name: str) -> Verdict:
        limit, retried = self._connection.rate_limit, self._connection.retried
        if retried[429]:
            remedy = "Something else uses the Management API heavily. Give --max-rate to leave it room."
            return Verdict(name, "warn", f"{counted(retried[429], 'request')} got a 429", remedy)
        if retried:
            remedy = "The tenant or the network is unsteady. Check Auth0's status, and any proxy."
            detail = f"{counted(retried.total(), 'request')} had to be sent again"
            return Verdict(name, "warn", detail, remedy)
        if limit is None:
            return Verdict(name, "not-checked", "the tenant named none, so only --max-rate paces requests")
        return Verdict(name, "pass", f"a burst of {limit:,} requests, and none was refused")

    async def _listing(self, **paging: int) -> tuple[list[str], int | None]:
        """The ids on one page, and the page size that the tenant names."""

        def read(answer: Any) -> tuple[list[str], int | None]:
            ids, size = [client["client_id"] for client in answer["clients"]], answer.get("limit")
            return ids, size if isinstance(size, int) else None

        params: dict[str, str | int] = {"is_global": "false", "include_totals": "true", **paging}
        return await self._connection.request("GET", "clients", read, scope="read:clients", params=params)


def _unsearchable(name: str, search: LogSearch[Any]) -> Verdict | None:
    if not search.readable:
        return Verdict(name, "not-checked", "the credentials lack the scope read:logs", _GRANT)
    if search.broke:
        return Verdict(name, "fail", search.broke, "Try again. plan and apply don't need the log.")
    return None


def _who_and_when(writes: list[LoggedWrite]) -> str:
    counts = Counter(map(_writer, writes)).most_common()
    who = ", ".join(f"{writer} ({counted(count, 'time')})" for writer, count in counts)
    return f"{who}, last {when(writes[0].time)}"


def _writer(write: LoggedWrite) -> str:
    return "the Dashboard" if write.caller is None else write.tool or "another application"
