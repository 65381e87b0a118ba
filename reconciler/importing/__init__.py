"""`import`: makes the client files say what a tenant holds, and leaves their other text alone.

`drafting` takes the environments in turn. In each, `pairing` finds each client's document, `decisions` says
what is to happen to it, `data_edits` works out its new data, `editing` makes its text say that, and
`draft_files` checks the result before it is saved.
"""
