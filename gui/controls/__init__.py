"""Panels, fields and dialogs."""
