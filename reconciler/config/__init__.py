"""Files to desired clients, or to diagnostics that name a place; and the way back.

A file passes through `discovery`, `decoding`, `parsing`, `schema` and `clients`, in that order, and
`repository` runs them all. For an import, `revising` decides what a document should say, `editing`
makes its text say that, and `drafts` checks the result.
"""
