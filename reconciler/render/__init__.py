"""Plans, outcomes and audits as text, Markdown and JSON. Pure: every function returns its result."""
