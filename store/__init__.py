"""Scenario sets and scratch, on a disk or in a bucket. Internal."""
