"""The bound on sound. Nothing reaches the DAC except through `bounded_audio`."""

from stimuli.errors import InputError
from stimuli.levels import SIDES, Calibration
from stimuli.sounds import Sound
from stimuli.trains import Audio, Train

INFANT_LIMIT_NHL_DB = 85.0
LIMIT_NHL_DB = 100.0


def limit_nhl_db(infant: bool) -> float:
    return INFANT_LIMIT_NHL_DB if infant else LIMIT_NHL_DB


def bounded_audio(train: Train, calibration: Calibration, *, infant: bool) -> Audio:
    """The train's sound, or an InputError if any part of it is over the limit."""
    limit_db = limit_nhl_db(infant)
    limit = f"the limit of {limit_db:g} dB" + (" for infants" if infant else "")
    levels_db = {
        f"{train.level_nhl_db:g} dB nHL": train.level_nhl_db,
        "The masker": train.masker.level_spl_db if train.masker else None,
        "The noise in the other ear": train.noise_spl_db,
    }
    for what, level_db in levels_db.items():
        # Written so that NaN fails too.
        if level_db is not None and not level_db <= limit_db:
            raise InputError(f"{what} is over {limit}. Choose a lower level.")

    # A calibration that is wrong must not open the way, so the nominal scale bounds the peak too.
    audio = Audio.of(train, calibration)
    for side, peak in zip(SIDES, audio.peaks, strict=True):
        if not peak <= Calibration().peak_amplitude(Sound(), side, limit_db) * (1 + 1e-9):
            raise InputError(
                f"The {side} output would be driven harder than {limit} allows on a nominal "
                "transducer. Choose a lower level, or check the calibration."
            )
    return audio
