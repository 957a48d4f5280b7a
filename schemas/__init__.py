"""The run file, trades, cube and result layouts, and errors. Internal."""
