"""The commands `serve` and `deploy`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path

from tenorcube.schemas.errors import InputError


def register(add: Callable[[str, str], ArgumentParser]) -> None:
    serve = add(
        "serve", "Offer scheduled and triggered runs on the Prefect server that PREFECT_API_URL or the profile names."
    )
    serve.add_argument("file", metavar="DEPLOYMENTS_FILE", type=Path, help="a TOML file; deploy/ has one to copy")
    serve.add_argument("--limit", metavar="N", type=int, default=3, help="the most runs at one time (default: 3)")
    serve.add_argument("--scheduler", metavar="ADDRESS", help="for deployments that set neither workers nor cluster")
    serve.set_defaults(command=_serve)

    deploy = add("deploy", "Register the deployments that have a work_pool, for Prefect's own workers to run.")
    deploy.add_argument("file", metavar="DEPLOYMENTS_FILE", type=Path)
    deploy.set_defaults(command=_deploy)


def _serve(options: Namespace) -> None:
    if options.limit < 1:
        raise InputError(f"--limit must be at least 1, not {options.limit}.")

    from tenorcube.flows.deployments.serving import serve_file

    serve_file(options.file, options.limit, options.scheduler)


def _deploy(options: Namespace) -> None:
    from tenorcube.flows.deployments.registration import deploy_file

    deploy_file(options.file)
