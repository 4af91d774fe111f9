"""Exports, reports, seals, retention and backups."""
