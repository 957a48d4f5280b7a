"""Scheduled and triggered runs."""
