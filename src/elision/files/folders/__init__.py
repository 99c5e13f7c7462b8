"""The one writer of folders: it plans, checks the plan, and only then acts (docs/files.md)."""
