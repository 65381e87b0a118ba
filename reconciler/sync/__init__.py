"""The one route by which merged files reach a tenant, for `sync` and for the GitHub jobs alike.

    files + tenant + record -> states -> decision -> one plan -> record intent -> write -> record result

`survey` gives the states, `decision` picks what is written, and `pipeline` takes the other steps. The
`record` holds what each client had when it was last in sync. That tells a change from an edit by hand.
"""
