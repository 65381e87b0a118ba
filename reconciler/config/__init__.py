"""Files to desired clients, or to diagnostics that name a place.

A file passes through `discovery`, `decoding`, `parsing`, `schema` and `clients`, in that order.
`repository` runs them all. `importing` goes the other way.
"""
