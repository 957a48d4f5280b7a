"""Indices, conventions, curves and fixings; trades to cash flows. Internal."""
