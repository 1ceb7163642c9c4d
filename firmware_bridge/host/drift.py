"""A line from audio frames to ADC samples, which follows the drift between the two clocks."""

import numpy as np

from stimuli.sounds import AUDIO_RATE_HZ

# How far the ratio of the clocks may be out at first, and may wander in a second.
_FIRST_DOUBT = 3e-4
_WANDER = 2e-6
# No measurement is believed to be better than this many samples.
_FLOOR = 0.003


class Drift:
    """A Kalman filter on the sample at the latest measured frame, and the samples a frame."""

    def __init__(self, frame: float, sample: float, samples_a_frame: float) -> None:
        self._frame = frame
        self._state = np.array([sample, samples_a_frame])
        self._covariance = np.diag([1.0, (_FIRST_DOUBT * samples_a_frame) ** 2])

    def samples_at(self, frames: np.ndarray) -> np.ndarray:
        return self._state[0] + (frames - self._frame) * self._state[1]

    def frame_at(self, sample: float) -> float:
        return self._frame + (sample - self._state[0]) / self._state[1]

    def doubt_at(self, frame: float) -> float:
        """The SD of the line there, in samples."""
        return float(np.sqrt(self._moved_to(frame)[0, 0]))

    def shift(self, by_samples: float) -> None:
        """Move the line to where a search found the sound."""
        self._state[0] += by_samples

    def correct(self, frame: float, by_samples: float, variance: float) -> None:
        covariance = self._moved_to(frame)
        self._state[0] += (frame - self._frame) * self._state[1]
        gain = covariance[0] / (covariance[0, 0] + variance + _FLOOR**2)
        self._frame, self._state = frame, self._state + gain * by_samples
        self._covariance = covariance - np.outer(gain, covariance[0])

    def _moved_to(self, frame: float) -> np.ndarray:
        ahead = frame - self._frame
        move = np.array([[1, ahead], [0, 1]])
        wander = (_WANDER * self._state[1]) ** 2 * abs(ahead) / AUDIO_RATE_HZ
        return move @ (self._covariance + np.diag([0, wander])) @ move.T
