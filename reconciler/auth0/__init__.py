"""The Management API. `connection.Connection` sends every request."""
