"""The three-way merge of a client's settings."""

from reconciler.model.logout import REQUIRED_INITIATORS, Logout, block_of
from reconciler.planning.difference import Difference


def with_both_changes(file: Logout, tenant: Logout, last: Logout) -> Logout:
    """The file's settings, with what has changed in the tenant since `last`. In a clash, the tenant wins."""
    if tenant == last:
        return file
    if file == last or not (tenant.on and last.on):
        return tenant
    change = Difference.between(block_of(last), block_of(tenant))
    if not file.on:
        return tenant if change.urls else file
    mode, selected = file.mode, file.selected.difference(change.selected.removed).union(change.selected.added)
    is_valid_list = mode == "custom" and selected.issuperset(REQUIRED_INITIATORS)
    if change.mode or (change.selected and not is_valid_list):
        mode, selected = tenant.mode, tenant.selected
    metadata = (tenant if change.session_metadata else file).session_metadata
    return Logout((tenant if change.urls else file).urls, mode, selected, metadata)
