"""Verifying results, comparing two runs, and keeping a run's inputs."""
