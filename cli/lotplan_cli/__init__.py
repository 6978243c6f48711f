"""The `lotplan` command: files in, plans and reports out."""
