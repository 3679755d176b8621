"""Running tasks here or on any concurrent.futures.Executor.

Results come back in the order of the tasks. Any limit on the plugins goes with each task, since
neither a thread nor another process would inherit it.
"""

import pickle
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

from mortkit._model.errors import MortkitError
from mortkit._plugins.entry_points import Limit, current_limit, limited_to

# Enough tasks in flight to keep a cluster busy, and few enough to bound the memory.
_IN_FLIGHT = 256


class Task(Protocol):
    def run(self) -> Any: ...


_Task = TypeVar("_Task", bound=Task)
_Note = TypeVar("_Note")


def run_all(
    tasks: Iterable[tuple[_Task, _Note]], executor: Executor | None
) -> Iterator[tuple[_Task, _Note, Any]]:
    """Each task with its result, in order. The note beside a task stays in this process."""
    if executor is None:
        for task, note in tasks:
            yield task, note, task.run()
        return
    if not callable(getattr(executor, "submit", None)):
        raise MortkitError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
    waiting: deque[tuple[_Task, _Note, Future[Any]]] = deque()

    def oldest() -> tuple[_Task, _Note, Any]:
        result = waiting[0][2].result()
        task, note, _ = waiting.popleft()
        return task, note, result

    try:
        for task, note in tasks:
            waiting.append((task, note, _submit(executor, task)))
            if len(waiting) >= _IN_FLIGHT:
                yield oldest()
        while waiting:
            yield oldest()
    except CancelledError as error:
        raise MortkitError(
            f"The work was cancelled, as when a cluster's scheduler is lost. Run again. ({error})"
        ) from error
    except BrokenExecutor as error:
        raise MortkitError(
            f"A worker died before its work was done. Run again. ({error})"
        ) from error
    finally:
        for _, _, future in waiting:
            future.cancel()


def _submit(executor: Executor, task: Task) -> Future[Any]:
    if isinstance(executor, ThreadPoolExecutor):
        return executor.submit(_run_limited, task, current_limit())
    # Pickled here and opened inside the task: a worker that lacks a plugin then says which,
    # where an executor that unpickles for itself would only die.
    try:
        return executor.submit(_run_pickled, pickle.dumps(task), current_limit())
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise MortkitError(
            f"The law or fitter cannot be sent to another process ({error}). "
            "Define its functions at the top of a module, or install it as a plugin."
        ) from error


def _run_limited(task: Task, limit: Limit) -> Any:
    with limited_to(limit):
        return task.run()


def _run_pickled(payload: bytes, limit: Limit) -> Any:
    try:
        with limited_to(limit):
            task = pickle.loads(payload)
    except (ImportError, AttributeError) as error:
        raise MortkitError(
            f"A worker cannot load the law or fitter ({error}). Install its module there."
        ) from None
    return _run_limited(task, limit)
