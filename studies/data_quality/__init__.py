"""Cleaning of histories."""
