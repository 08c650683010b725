"""The commands, for a project that has a [survey]."""
