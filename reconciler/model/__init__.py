"""Logout settings, clients and the project, as frozen values."""
