"""Users' files to records and series: their format, their cells, their header, and what their titles mean. Internal."""
