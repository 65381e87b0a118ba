"""`monitor`: says what is broken now, and keeps the evidence from which a period can be reported.

A run takes a `look` at each tenant. `assessment` holds that against the `alarms`' rules and against the last
run's memory. `counting` adds the deliveries to their days, and `evidence_branch` saves both in one commit.
"""
