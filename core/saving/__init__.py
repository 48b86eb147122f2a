"""Sessions, tables and figures as files."""
