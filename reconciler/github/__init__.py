"""GitHub: the Actions runner's files and commands, and comments on pull requests."""
