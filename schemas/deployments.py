"""A deployments file: the runs that `tenorcube serve` and `tenorcube deploy` offer through Prefect."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, Field, TypeAdapter, ValidationInfo, model_validator

from tenorcube.schemas.clusters import ExistingFile, Place, Positive
from tenorcube.schemas.conventions import Calendar
from tenorcube.schemas.headline_limits import Limits
from tenorcube.schemas.loading import load_file
from tenorcube.schemas.settings import Name, Names, Table, dotted


def _folder_or_url(store: str, info: ValidationInfo) -> str:
    return store if "://" in store else str((info.context or Path.cwd()) / Path(store).expanduser())


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f'"{name}" is not a time zone, such as "Europe/London"') from None
    return name


class Deployment(Table):
    """One kind of run. Paths are relative to the deployments file."""

    run_file: ExistingFile
    out: Place
    """Each run's results go to a new folder below this one."""
    description: str | None = None
    store: Annotated[str, AfterValidator(_folder_or_url)] | None = None
    """By default `store` in `out`."""
    workers: Positive | None = None
    cluster: ExistingFile | None = None
    """A cluster file, in place of local workers."""
    # TOML reads an unquoted dotted key as nested tables, which must not replace the run file's whole tables.
    changes: Annotated[dict[str, Any], AfterValidator(dotted)] = Field(default_factory=dict, alias="set")
    """Settings to change in the run file, by dotted key."""
    only: Names = Field(default_factory=list)
    regulatory: bool = False
    """Keep a copy of the inputs. Whoever triggers the run must give its `as_of`."""
    cron: str | None = None
    timezone: Annotated[str, AfterValidator(_time_zone)] = "UTC"
    as_of: Literal["last_business_day", "run_file"] | None = None
    """For a run that is given none: by default the last business day if there is a `cron`, else the run file's."""
    calendar: Calendar | None = None
    """Of the business days; by default those of the reporting currency's own centre."""
    limits: Limits = Field(default_factory=dict)
    """On headline figures. They come on top of the run file's."""
    work_pool: Annotated[str, Field(min_length=1)] | None = None
    """A work pool of Prefect's, whose workers start the runs in place of `tenorcube serve`."""
    work_queue: Annotated[str, Field(min_length=1)] | None = None
    job_variables: dict[str, Any] = Field(default_factory=dict)
    """For the work pool, such as `image` or `env`."""

    @property
    def settings(self) -> dict[str, Any]:
        """All that it changes in the run file, by dotted key."""
        limits = {key: limit.model_dump(exclude_none=True) for key, limit in self.limits.items()}
        return self.changes | dotted({"limits": limits})

    @property
    def follows_the_calendar(self) -> bool:
        return self.as_of == "last_business_day" or (self.as_of is None and self.cron is not None)

    @model_validator(mode="after")
    def _has_one_source_of_workers(self) -> Self:
        if self.workers and self.cluster:
            raise ValueError("workers and cluster each say where the workers come from. Give only one")
        return self

    @model_validator(mode="after")
    def _has_a_pool_for_its_queue(self) -> Self:
        if (self.work_queue or self.job_variables) and not self.work_pool:
            raise ValueError("work_queue and job_variables need a work_pool")
        if not isinstance(self.job_variables.get("env", {}), dict):
            raise ValueError('job_variables.env should be a table, such as { AWS_PROFILE = "treasury" }')
        return self


class DeploymentsFile(Table):
    name: Name | None = None
    """By which Prefect's server tells this file's deployments from those of others; by default, by its path."""
    deployments: Annotated[dict[Name, Deployment], Field(min_length=1)]


def load_deployments(path: Path) -> DeploymentsFile:
    return load_file(path, TypeAdapter(DeploymentsFile))
