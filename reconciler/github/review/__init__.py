"""What the apply job adds to `sync`: the review check before a write, and comments after it.

`history` reads the default branch's commits, and `pull_requests` what their pull requests showed. `check` and
`approval` are the job's inputs to the decision. `reports` tells each pull request what came of it.
"""
