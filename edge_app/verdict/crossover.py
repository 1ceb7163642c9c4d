"""When the other ear may answer for the one that is tested, and what noise keeps it out."""

from stimuli.levels import Transducer

# The least that the head takes off a sound on its way to the other cochlea, and how much louder
# in dB SPL the noise that masks it must be (Lightfoot, Cairns and Stevens 2010).
ATTENUATION_DB: dict[Transducer, float] = {"insert": 50.0, "headphone": 40.0}
_MASKING_DB = 30.0
# A loss in the other ear may be conductive, which stops the noise and not the crossed sound.
# That is allowed for once the tested ear needs this much more than the other.
_ASYMMETRY_DB = 15.0
_NORMAL_DB, _LOSS_OVER_DB, _LARGEST_AIR_BONE_GAP_DB = 25.0, 30.0, 60.0


def needed_masking_db(
    crossing_db: float | None, level_db: float, other_ear_db: float | None = None
) -> float | None:
    """In dB SPL; None if nothing crosses. `crossing_db` is the most that reaches the other cochlea.

    `other_ear_db` is the softest level of the same sound that the other ear has answered.
    """
    if crossing_db is None or crossing_db <= 0:
        return None
    gap_db = 0.0
    if other_ear_db is not None and _LOSS_OVER_DB < other_ear_db <= level_db - _ASYMMETRY_DB:
        gap_db = min(other_ear_db - _NORMAL_DB, _LARGEST_AIR_BONE_GAP_DB)
    return round(crossing_db + _MASKING_DB + gap_db, 2)


def is_undermasked(masking_db: float | None, needed_db: float | None) -> bool:
    return needed_db is not None and (masking_db is None or masking_db < needed_db - 0.01)
