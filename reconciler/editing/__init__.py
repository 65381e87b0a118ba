"""Edits YAML and JSON files, and keeps every byte that need not change. Start at `text_edits`."""
