"""`audit --since`: the report on a period, from the evidence alone.

`history` replays a tenant's days. `report`, `verdict` and `timeline` say what that shows, for `pages` and
`tables`.
"""
