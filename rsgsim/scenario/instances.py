"""The instances of a case that draws at random, and what is said of those that cannot be built."""

from collections.abc import Iterator
from pathlib import Path

from rsgsim.errors import InputError, NoTrafficError, first_few
from rsgsim.scenario.case import Case, build_case
from rsgsim.scenario.doubts import Doubt
from rsgsim.scenario.draws import Instance

MOST_NAMED = 10  # instances in a message


def instances_of(case: Case, folder: Path) -> Iterator[tuple[int, Case | InputError]]:
    """Each number with its instance, or with the reason why it has none: its graph does not do, or it has no traffic.

    A drawn value that its key does not allow is a fault of the scenario, and raises InputError.
    """
    shared: dict = {}
    for number in range(1, (case.run.instances or 0) + 1):
        instance = Instance(case.run.seed, number, shared)
        try:
            built: Case | InputError = build_case(case.tree, folder, instance)
        except NoTrafficError as error:
            built = error
        except InputError as error:
            built = _fault_of_the_graph(case, folder, instance, error)
        yield number, built


def _fault_of_the_graph(case: Case, folder: Path, instance: Instance, error: InputError) -> InputError:
    try:
        build_case(case.tree, folder, instance, draws_values=False)
    except InputError as fault:
        return fault
    advice = "use `uniform`, with a range in which every value is allowed"
    raise InputError(f"{error}. That was drawn for instance {instance.number}; {advice}") from None


def warning_of(failures: list[tuple[int | None, str]], place: str) -> Iterator[Doubt]:
    """One for all the failed instances of a case, from the number and cause of each."""
    if failures:
        numbers = sorted({number or 0 for number, _ in failures})
        named = first_few(numbers, MOST_NAMED)
        subject = f"{len(numbers)} instances ({named})" if len(numbers) > 1 else f"instance {named}"
        first = f"In instance {failures[0][0]}, " if len(numbers) > 1 else "There, "
        yield Doubt(place, f"{place}: {subject} could not be built. {first}{failures[0][1]}")
