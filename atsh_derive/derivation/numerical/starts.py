"""Many starts, spread over an executor, with a result that does not depend on how they spread."""

from collections.abc import Callable

from atsh_derive.derivation.numerical.checkpoint import Checkpoint
from atsh_derive.derivation.numerical.descent import Outcome, run_start
from atsh_derive.derivation.numerical.task import Task
from atsh_derive.derivation.numerical.workers import Spread

_PARENTS = 3


def run_starts(
    task: Task, saved: Checkpoint, spread: Spread, progress: Callable[[str], None]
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
        waiting = [
            (task, start, parents[start % len(parents)] if parents and start % 4 else None)
            for start in range(first, min(first + size, total))
            if start not in saved.outcomes
        ]
        for outcome in spread(run_start, waiting):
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


def _status(ranking: list[Outcome], total: int) -> str:
    solved, best = sum(not outcome.failed for outcome in ranking), ranking[0]
    measure = "least residual" if best.failed else "best objective"
    return f"Start {len(ranking)} of {total}: {solved} solved, {measure} {best.score:.3e}"
