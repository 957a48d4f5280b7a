"""A cluster file: where a run's workers come from."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, TypeAdapter, ValidationInfo, model_validator

from tenorcube.schemas.loading import load_file
from tenorcube.schemas.settings import Table
from tenorcube.schemas.units import Count


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = info.context or Path.cwd()
    return folder / path.expanduser()


def _is_there(path: Path) -> Path:
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    return path


Place = Annotated[Path, AfterValidator(_beside_the_file)]
"""Relative to the file that names it."""
ExistingFile = Annotated[Place, AfterValidator(_is_there)]
Positive = Annotated[Count, Field(ge=1)]
Minutes = Annotated[float, Field(gt=0)]


class Tls(Table):
    """The driver's certificates, as PEM files."""

    ca: ExistingFile
    """The authority that signed the scheduler's certificate."""
    certificate: ExistingFile
    key: ExistingFile | None = None
    """Unless it is in the certificate's file."""


class ExistingScheduler(Table):
    """A Dask scheduler that is already running. The run leaves it running."""

    kind: Literal["scheduler"] = "scheduler"
    address: str
    tls: Tls | None = None
    """By default, what Dask's own configuration has."""
    wait_minutes: Minutes = 5
    """How long to go without any worker before the run fails."""

    @model_validator(mode="after")
    def _is_encrypted_if_meant_to_be(self) -> Self:
        if self.tls and not self.address.startswith("tls://"):
            raise ValueError("with a tls table, the address must begin with tls://")
        return self


class Slurm(Table):
    """Batch jobs that dask-jobqueue submits for the run, and cancels after it."""

    kind: Literal["slurm"]
    jobs: Positive
    cores: Positive
    """In each job. Each core is a worker."""
    memory: str
    """Of each job: "64GB"."""
    walltime: str = "04:00:00"
    queue: str | None = None
    account: str | None = None
    interface: str | None = None
    """The network interface of the driver and the nodes, such as "ib0"."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Further arguments of `dask_jobqueue.SLURMCluster`."""
    wait_minutes: Minutes = 720
    """How long to go without any worker before the run fails."""


class Kubernetes(Table):
    """A cluster that the Dask operator makes for the run, and deletes after it."""

    kind: Literal["kubernetes"]
    spec: ExistingFile
    """A DaskCluster resource, as YAML."""
    workers: Positive | None = None
    """By default, the resource's `replicas`."""
    namespace: str | None = None
    """By default, that of the resource, or of the current context."""
    wait_minutes: Minutes = 15
    """How long to go without any worker before the run fails."""


ClusterSettings = ExistingScheduler | Slurm | Kubernetes


def load_cluster(path: Path) -> ClusterSettings:
    adapter: TypeAdapter[ClusterSettings] = TypeAdapter(Annotated[ClusterSettings, Field(discriminator="kind")])
    return load_file(path, adapter)
