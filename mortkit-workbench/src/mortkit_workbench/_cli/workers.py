"""Where the work is done: here, in several processes, or on a Dask cluster.

--jobs and --scheduler become a `concurrent.futures.Executor`, which the core's functions take.
Processes are spawned, and are stopped if the run fails or is interrupted.
"""

import argparse
import contextlib
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from typing import Any

from mortkit import MortkitError
from mortkit_workbench._cli import values
from mortkit_workbench._cli.messages import tell
from mortkit_workbench._cli.parser import advanced
from mortkit_workbench._studies.limited_plugins import with_plugins

# How long to wait for a Dask scheduler to answer.
_CONNECT_SECONDS = 10


def add_workers(parser: argparse.ArgumentParser) -> None:
    """Add --jobs and --scheduler, which `executor` obeys.

    Parameters
    ----------
    parser : argparse.ArgumentParser
    """
    add = parser.add_argument_group("speed").add_argument
    add("--jobs", type=values.count, default=1, metavar="N", help="work in N processes")
    add("--scheduler", metavar="ADDRESS", help="work on the Dask cluster at this address")
    advanced(parser, "--scheduler")


@contextlib.contextmanager
def executor(args: argparse.Namespace) -> Iterator[Executor | None]:
    """A context that gives the workers that were asked for, or None for this process alone.

    Whatever they are given is done within the limit that --plugins sets.

    Parameters
    ----------
    args : argparse.Namespace
    """
    if args.scheduler and args.jobs > 1:
        raise MortkitError("Give --jobs or --scheduler, not both.")
    if not args.scheduler and args.jobs == 1:
        yield None
        return
    with _cluster(args.scheduler, args.debug) if args.scheduler else _processes(args.jobs) as pool:
        try:
            yield _Limited(pool, tuple(args.plugins)) if args.plugins else pool
        except (BrokenExecutor, CancelledError) as error:
            raise MortkitError(
                f"A worker was lost before its work was done. Run again. ({error})"
            ) from error


class _Limited(Executor):
    """Hands each task on, with the names of the distributions whose plugins it may use."""

    def __init__(self, workers: Executor, plugins: tuple[str, ...]) -> None:
        self._workers, self._plugins = workers, plugins

    def submit(self, task: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        return self._workers.submit(with_plugins, self._plugins, task, *arguments, **keywords)


@contextlib.contextmanager
def _processes(jobs: int) -> Iterator[Executor]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    # The matrices are tiny, so threads of linear algebra only get in the workers' way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Workers beyond the processors would only cost memory.
    jobs = min(jobs, max(os.cpu_count() or 1, 2))
    others, threads = set(multiprocessing.active_children()), set(threading.enumerate())
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
        # Workers that start while Ctrl-C is ignored ignore it for good, and leave it to us.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            for _ in range(jobs):
                pool.submit(os.getpid)
        finally:
            signal.signal(signal.SIGINT, handler)
        try:
            yield pool
        except BaseException:
            workers = set(multiprocessing.active_children()) - others
            pool.shutdown(wait=False, cancel_futures=True)
            for worker in workers:
                worker.terminate()
            # The pool's own thread must end before Python does, or they race to close its pipe.
            for thread in set(threading.enumerate()) - threads:
                if not thread.daemon:
                    thread.join()
            raise


@contextlib.contextmanager
def _cluster(address: str, debug: bool) -> Iterator[Executor]:
    import logging

    try:
        import distributed
    except ImportError:
        raise MortkitError(
            '--scheduler needs Dask. Install it in mortkit\'s folder with pip install ".[dask]".'
        ) from None
    dask: Any = distributed
    if not debug:
        # When the scheduler is lost, Dask logs the traceback of each try to reach it again.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MortkitError(
            f"--scheduler {address} cannot be reached ({error}). "
            "Check the address, and that the scheduler is running."
        ) from None
    with client:
        if not client.nthreads():
            tell(f"warning: {address} has no workers yet. Waiting for one.")
        try:
            yield client.get_executor(pure=False)
        except (
            dask.KilledWorker,
            dask.comm.CommClosedError,
            dask.client.ClosedClientError,
        ) as error:
            raise MortkitError(f"The cluster at {address} could not finish: {error}") from None
