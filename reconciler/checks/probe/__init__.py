"""Tests a developer's application. Start at `verdicts`."""
