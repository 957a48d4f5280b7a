"""tenorcube: a treasury's distributed Monte Carlo pipeline.

The names in `__all__` are the public API. Every submodule is internal, and may change in any release.
"""

from tenorcube._api import run
from tenorcube._results import Results, open_results
from tenorcube.schemas.errors import InputError, RunError

__all__ = ["InputError", "Results", "RunError", "open_results", "run"]
