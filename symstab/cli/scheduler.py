"""The `--scheduler` option: `@scheduler_option`, then `with connected(scheduler) as executor:`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from symstab.errors import InputError, notify

if TYPE_CHECKING:
    from concurrent.futures import Executor

_CONNECT_SECONDS = 5

scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on the dask cluster whose scheduler is here, as in tcp://HOST:8786."
)


@contextmanager
def connected(address: str | None) -> Iterator[Executor | None]:
    """An executor on the dask cluster at `address`; None, which means this machine's cores, if there is no address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs dask.", "Install it with: pip install 'symstab[dask]'") from None
    remedy = "Give the address that `dask scheduler` prints, as in tcp://HOST:8786."
    if not address.strip():
        raise InputError("The scheduler's address is empty.", remedy)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No dask scheduler answers at {address}: {error}", remedy) from None
    with client:
        if not client.nthreads():
            notify(f"The cluster at {address} has no workers yet; the work starts when one joins.")
        try:
            yield client.get_executor(pure=False)
        except KilledWorker:
            raise InputError(
                f"Workers of the cluster at {address} keep dying on this job.",
                "See their logs. Each needs this version of symstab, and enough memory.",
            ) from None
