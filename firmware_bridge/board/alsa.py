"""The Pi's audio port: a PCM512x DAC, through pyalsaaudio."""

from contextlib import ExitStack, closing, suppress
from typing import Any

from firmware_bridge.board.ports import BUFFER_FRAMES, Clock, Write
from firmware_bridge.errors import DeviceError
from stimuli.sounds import AUDIO_RATE_HZ

_BYTES_PER_FRAME = 8
# The longest that a Pi 5 allows with a kernel from before July 2024.
_ALSA_PERIOD_FRAMES = 512


class Alsa:
    def __init__(self, card: str, clock: Clock, stack: ExitStack, warnings: list[str]) -> None:
        import alsaaudio

        self._alsa, self._card, self._clock = alsaaudio, card, clock
        self._sent_bytes = 0
        try:
            self._pcm = alsaaudio.PCM(
                type=alsaaudio.PCM_PLAYBACK,
                mode=alsaaudio.PCM_NONBLOCK,
                device=f"hw:{card}",
                rate=AUDIO_RATE_HZ,
                channels=2,
                format=alsaaudio.PCM_FORMAT_S32_LE,
                periodsize=_ALSA_PERIOD_FRAMES,
                periods=BUFFER_FRAMES // _ALSA_PERIOD_FRAMES,
            )
        except alsaaudio.ALSAAudioError as error:
            raise DeviceError(
                f"Sound card {card} does not open: {error}. Find the DAC with `aplay -l`, set "
                "sound_card in settings.toml, and close any program that plays sound."
            ) from error
        stack.callback(self._pcm.close)
        stack.callback(self.stop)  # first, since close() plays out what is queued
        self._check_format()
        if not self._set_digital_volume():
            warnings.append(
                f"Sound card {card} has no `Digital` volume to set, so its level is not under "
                "control. Check that sound_card is a PCM512x DAC."
            )
        if not self._turn_auto_mute_off():
            warnings.append(
                f"Auto-mute cannot be turned off on sound card {card}, and may cut clicks that "
                "come slower than 43 a second. Use a DAC with I2C control."
            )

    def set_volume(self) -> None:
        # Again for each run: any program can move the mixer while the unit is on.
        self._set_digital_volume()
        self._turn_auto_mute_off()

    def write(self, period: bytes) -> Write:
        try:
            frames = self._pcm.write(period[self._sent_bytes :])
        except self._alsa.ALSAAudioError as error:
            raise DeviceError(
                f"Sound card {self._card} failed: {error}. Check that the DAC is seated, "
                "and restart the unit."
            ) from error
        if frames < 0:
            self._sent_bytes = 0
            return Write.UNDERRUN
        # A nearly full queue takes part of a period. The rest goes with the next try.
        self._sent_bytes += frames * _BYTES_PER_FRAME
        if self._sent_bytes < len(period):
            return Write.FULL
        self._sent_bytes = 0
        return Write.DONE

    def position(self) -> tuple[int, int]:
        free = self._pcm.avail()
        return (BUFFER_FRAMES - free if free >= 0 else 0), self._clock.now_ns()

    def stop(self) -> None:
        self._sent_bytes = 0
        with suppress(self._alsa.ALSAAudioError):  # a card that is gone is silent already
            self._pcm.drop()

    def _check_format(self) -> None:
        """ALSA replaces what it cannot do without a word."""
        wanted = {
            "rate": AUDIO_RATE_HZ,
            "channels": 2,
            "format": self._alsa.PCM_FORMAT_S32_LE,
            "period_size": _ALSA_PERIOD_FRAMES,
            "buffer_size": BUFFER_FRAMES,
        }
        granted = self._pcm.info()
        for key, value in wanted.items():
            if granted[key] != value:
                raise DeviceError(
                    f"Sound card {self._card} gives {key} {granted[key]}, not {value}. "
                    "Set sound_card in settings.toml to the I2S DAC."
                )

    def _set_digital_volume(self) -> bool:
        """To 0 dB, not to 100 %: the top of a PCM512x's range is +24 dB."""
        in_db = {"units": self._alsa.VOLUME_UNITS_DB}
        try:
            with self._mixer("Digital") as mixer:
                mixer.setvolume(0, **in_db)
                # setvolume() reports no failure.
                if wrong := [level for level in mixer.getvolume(**in_db) if level]:
                    raise DeviceError(
                        f"The volume of sound card {self._card} stays at {wrong[0] / 100:+g} dB "
                        "instead of 0 dB, so no level would be right. Check the DAC's overlay."
                    )
                mixer.setmute(0)
        except self._alsa.ALSAAudioError:
            return False
        # The output stage has a gain of its own, 0 or -6 dB. Old kernels do not offer it.
        with suppress(self._alsa.ALSAAudioError), self._mixer("Analogue") as mixer:
            mixer.setvolume(0, **in_db)
        return True

    def _turn_auto_mute_off(self) -> bool:
        try:
            with self._mixer("Auto Mute") as mixer:
                mixer.setmute(1)  # to pyalsaaudio, any switch that is off is "muted"
                return all(mixer.getmute())
        except self._alsa.ALSAAudioError:
            return False

    def _mixer(self, control: str) -> closing[Any]:
        return closing(self._alsa.Mixer(control=control, device=f"hw:{self._card}"))
