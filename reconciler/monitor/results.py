"""What `monitor` found in each environment."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from reconciler.model.diagnostics import Diagnostic
from reconciler.monitor.evidence import Kind, client_id_of
from reconciler.planning.selection import ClientNames


@dataclass(frozen=True)
class Alarm:
    """One alarm of one client. If it has cleared, `detail` says why. `advice` leads up to `command`."""

    kind: Kind
    key: str  # The client's id, or a `file_key`.
    name: str
    owner: str | None
    since: datetime
    is_new: bool
    detail: str
    advice: str = ""
    command: str = ""

    @property
    def client_id(self) -> str | None:
        return client_id_of(self.key)


class Choosable(NamedTuple):
    """A client as --only and --owner know it."""

    key: str
    owner: str | None
    names: ClientNames


@dataclass(frozen=True)
class TenantWatch:
    """One environment's alarms. Those of an `unchecked` kind are as the last run left them."""

    environment: str | None
    tenant: str | None
    alarms: Sequence[Alarm] = ()
    cleared: Sequence[Alarm] = ()
    unchecked: Collection[Kind] = ()
    is_kept: bool = False
    errors: Sequence[Diagnostic] = ()
    clients: Sequence[Choosable] = ()
    not_shown: int = 0  # The alarms that --only or --owner has left out.

    @property
    def label(self) -> str:
        return self.environment or self.tenant or "the tenant"

    @property
    def has_news(self) -> bool:
        return bool(self.cleared) or any(alarm.is_new for alarm in self.alarms)

    @property
    def checked(self) -> bool:
        return not self.unchecked
