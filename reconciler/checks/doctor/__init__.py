"""Holds a tenant against what logoutctl assumes of Auth0: by `reads`, and if asked, by `writes`."""
