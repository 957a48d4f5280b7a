"""What libraries are told, so that they reach no host that the user did not name."""

import os

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}


def keep_to_own_network() -> None:
    """No library reports to its maker, or looks for a cloud's metadata service, unless the environment says so."""
    for name, value in (NO_TELEMETRY | {"AWS_EC2_METADATA_DISABLED": "true"}).items():
        os.environ.setdefault(name, value)
