"""A model of what a team does to two tenants and their files, and the judge of every run.

`world` is what the files and the tenants hold, `people` change that at random, and `judge` says whether a run
did right. A driver, which is a test, says how a commit is merged and runs the real operation.
"""
