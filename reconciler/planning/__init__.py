"""Desired and live clients to a plan. Pure: nothing here reads, writes or prints."""
