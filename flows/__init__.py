"""The order of a run, with Prefect and without. Internal."""
