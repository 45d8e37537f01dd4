"""The integrators against their peers, against a plain C loop, and as the work grows."""

from benchmarks import integrators_growth, integrators_peers, integrators_step


def run() -> None:
    integrators_peers.run()
    integrators_step.run()
    integrators_growth.run()
