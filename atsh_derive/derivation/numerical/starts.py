"""Many starts, spread over an executor, with a result that does not depend on how they spread."""

import signal
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager

from atsh_derive.derivation.numerical.checkpoint import Checkpoint
from atsh_derive.derivation.numerical.descent import Outcome, run_start
from atsh_derive.derivation.numerical.task import Task

_PARENTS = 3


@contextmanager
def local_processes(workers: int | None) -> Iterator[Executor | None]:
    """Yield a pool, or None for one worker: that is this process."""
    if workers == 1:
        yield None
        return
    # Ctrl-C reaches the whole process group. Only this process is to act on it.
    ignore = (signal.SIGINT, signal.SIG_IGN)
    with ProcessPoolExecutor(workers, initializer=signal.signal, initargs=ignore) as pool:
        yield pool


def run_starts(
    task: Task, saved: Checkpoint, executor: Executor | None, progress: Callable[[str], None]
) -> list[Outcome]:
    """Run the starts that are not saved yet, and return all outcomes, best first.

    A generation begins only when the one before is complete, so its parents are always the same.
    """
    total = task.options.starts
    size = task.options.generation or total
    if done := len(saved.ranking(total)):
        progress(f"Resuming: {done} of {total} starts are saved.")
    for first in range(0, total, size):
        parents = _parents(saved.ranking(first))
        waiting = {
            start: parents[start % len(parents)] if parents and start % 4 else None
            for start in range(first, min(first + size, total))
            if start not in saved.outcomes
        }
        with _outcomes(task, waiting, executor) as outcomes:
            for outcome in outcomes:
                saved.add(outcome)
                progress(_status(saved.ranking(total), total))
    return saved.ranking(total)


def _parents(ranking: list[Outcome]) -> list[Outcome]:
    """Return the best few outcomes, without those that only repeat a better one."""
    parents: list[Outcome] = []
    for outcome in ranking:
        if not parents or abs(outcome.score - parents[-1].score) > 0.01 * outcome.score:
            parents.append(outcome)
    return parents[:_PARENTS]


@contextmanager
def _outcomes(
    task: Task, waiting: dict[int, Outcome | None], executor: Executor | None
) -> Iterator[Iterator[Outcome]]:
    if executor is None:
        yield (run_start(task, *start) for start in waiting.items())
        return
    futures = [executor.submit(run_start, task, *start) for start in waiting.items()]
    try:
        yield (future.result() for future in as_completed(futures))
    finally:
        for future in futures:
            future.cancel()


def _status(ranking: list[Outcome], total: int) -> str:
    solved, best = sum(not outcome.failed for outcome in ranking), ranking[0]
    measure = "least residual" if best.failed else "best objective"
    return f"Start {len(ranking)} of {total}: {solved} solved, {measure} {best.score:.3e}"
