"""The ADS1299's figures, which the driver and whoever reads its frames both need."""

CHANNELS = 4
REFERENCE_UV = 4.5e6
GAINS = (1, 2, 4, 6, 8, 12, 24)
EEG_GAIN = 24
# The sinc3 filter's group delay.
DELAY_SAMPLES = 1.5
# Input-referred noise at gain 24, from the datasheet.
NOISE_UV = {16000: 1.66, 8000: 0.80, 4000: 0.56}
TEST_SIGNAL_UV = 1875.0
LEAD_CURRENT_NA = 24.0
LEAD_CURRENT_HZ = 31.25
