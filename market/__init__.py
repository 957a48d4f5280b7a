"""Reading users' files, building curves, and turning trades into cash flows. Internal."""
