"""One module or subpackage a study. Each has `prepare(settings, inputs) -> Job`. Internal."""
