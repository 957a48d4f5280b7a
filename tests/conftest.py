import os

import pytest

from processes import Processes

os.environ.update(AWS_EC2_METADATA_DISABLED="true", DO_NOT_TRACK="1", PREFECT_SERVER_ANALYTICS_ENABLED="false")
os.environ.update(OPENBLAS_NUM_THREADS="1")
os.environ.pop("PREFECT_API_URL", None)
os.environ["PREFECT_PROFILES_PATH"] = f"{__file__}.absent"  # A developer's own profile may name a server.
os.environ.pop("TENORCUBE_DEBUG", None)

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started
