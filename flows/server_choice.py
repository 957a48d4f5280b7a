"""Which Prefect server a run reports to: the one that Prefect's settings name, or else one of its own."""

import os
import sys
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path

from tenorcube.flows.embedded_server import EmbeddedServer, embedded_server
from tenorcube.schemas.errors import RunError
from tenorcube.schemas.progress import Progress


def server_for_a_run(progress: Progress) -> AbstractContextManager[EmbeddedServer | None]:
    """A profile outlives the server that it was made for, so only the environment's server has to answer."""
    if os.environ.get("PREFECT_API_URL"):
        return nullcontext()
    if _may_have_settings():
        from prefect.settings import PREFECT_API_URL

        from tenorcube.flows.orchestration import check_server

        if PREFECT_API_URL.value():
            try:
                check_server()
                return nullcontext()
            except RunError as error:
                progress.say(f"Warning: {str(error).rstrip('.')}. This run uses a server of its own.")
    return embedded_server()


def _may_have_settings() -> bool:
    """Importing Prefect takes seconds, in which an embedded server could be starting."""
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect")
    profiles = os.environ.get("PREFECT_PROFILES_PATH") or home / "profiles.toml"
    for path in map(Path, (profiles, "prefect.toml", "pyproject.toml", ".env")):
        with suppress(OSError, RuntimeError):
            if b"prefect" in path.name.encode() + path.expanduser().read_bytes().lower():
                return True
    return "prefect" in sys.modules or "PREFECT_PROFILE" in os.environ
