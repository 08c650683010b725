"""The ocean bottom's tasks."""
