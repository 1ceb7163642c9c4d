"""What may be tried again within one sitting."""

from collections.abc import Mapping

from edge_app.pathway.standing import Standing
from stimuli.levels import SIDES, Ear, Side


def ear_to_repeat(outcomes: Mapping[Side, str]) -> Ear | None:
    """Only one without a verdict: each new try at a REFER is a new chance of a false PASS."""
    ears = [ear for ear in SIDES if outcomes.get(ear) not in ("pass", "refer")]
    return "both" if ears[1:] else next(iter(ears), None)


def may_still_pass(outcomes: Mapping[Side, str], standing: Standing) -> bool:
    """Whether a repeat could clear the baby, who stands so after these outcomes."""
    return (
        ear_to_repeat(outcomes) is not None
        and "refer" not in outcomes.values()
        and standing.state in ("incomplete", "rescreen")
        and not standing.too_young
    )
