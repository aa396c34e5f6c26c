"""The uncertain inputs that are factors on named values, such as the price of each fuel."""

from collections.abc import Iterable, Mapping

from samplers.draws.members import UncertainInput
from scenarios.core.errors import suggestion
from scenarios.readers.study_file import StudyFile
from scenarios.study.distributions import Factor


def factor_name(key: str, name: str) -> str:
    """Return the name of the uncertain input that the study key `uncertainty.KEY.NAME` gives."""
    return f"{name}_{key}_factor"


def factor_inputs(
    file: StudyFile,
    key: str,
    factors: Mapping[str, Factor],
    known: Iterable[str],
    *,
    what: str = "cost",
) -> list[UncertainInput]:
    """Return an uncertain input for each factor in `uncertainty.KEY`, in the group KEY.

    `known` holds the names that have such a value. A factor on any other is noted as a mistake,
    which calls the value `what`.
    """
    names = list(known)
    for name in factors:
        if name not in names:
            cause = f"has no such {what}.{suggestion(name, names)}"
            file.mistake(f"uncertainty.{key}.{name}", cause)
    return [
        UncertainInput(
            factor_name(key, name),
            group=key,
            neighbourhood=None,
            distribution=factor.to_distribution(),
        )
        for name, factor in factors.items()
    ]
