"""Why a verdict is what it is, in the operator's words."""

FOUND = "A response was found."
NOT_FOUND = "No response was found, and even a small one would have been."
CUT_SHORT = "The recording was stopped before there was a verdict. Repeat this ear."
# Whatever pulled a lead off may have moved the earphone too.
BROKEN_OFF = (
    "No response was found, but the recording was broken off on the way. "
    "Check the earphone and the leads, and repeat this ear."
)
TOO_FEW = "Too few sweeps were recorded to tell. Repeat this ear."
TOO_FEW_FOR_QUIET = "Too few sweeps were recorded to get the noise low enough. Repeat this ear."
NOISY_OR_SHORT = "Too noisy, or too few sweeps, to tell. Record for longer, with the patient still."
ALL_ALIKE = "The sweeps are all alike, so their noise is unknown. Check the recording."
FEW_COUNT = "A few sweeps, far quieter than the rest, make up the average. Check the recording."

HINT = "There may be a very small response, but it is not certain. Repeat this ear."

RIVALS = {
    "pickup": "The electrodes pick up the stimulus, which could hide or imitate a response. "
    "Move the earphone's cable away from the leads, and repeat this ear.",
    "tones": "Steady electrical interference prevents a verdict. "
    "Switch off or move the equipment near the patient, and repeat this ear.",
}

# By the reason for which most sweeps were rejected.
UNIT_FAULTS = {
    "silent": "No sound reaches the loop-back: the DAC is silent. "
    "Check the sound card, its volume and the loop-back wires.",
    "gap": "Too many frames are lost for any sweep to survive. "
    "Close other programs, or lower sample_rate_hz, and run `wavefive selftest`.",
    "mistimed": "The stimuli do not come when they should: the sound card is late, or a "
    "loop-back or TTL wire is wrong. Run `wavefive selftest`.",
    "flat": "The electrode signal is flat. Check the leads, and run `wavefive selftest`.",
}


def not_covered(window_ms: tuple[float, float]) -> str:
    return "The sweeps do not cover {:.3g} to {:.3g} ms, where a response is due.".format(
        *window_ms
    )


def too_noisy(excludes_nv: float | None, needed_nv: float) -> str:
    measured = f" ({excludes_nv:.0f} nV ruled out; {needed_nv:.0f} needed)" if excludes_nv else ""
    return (
        f"Too much noise to tell{measured}. Settle the patient, move mains equipment away, "
        "and repeat this ear."
    )
