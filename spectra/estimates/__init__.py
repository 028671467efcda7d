"""What a measured trace says about itself: spectra, cycles, variability and frequency response."""

from spectra.estimates.cycles import Cycle as Cycle
from spectra.estimates.cycles import significant_periods as significant_periods
from spectra.estimates.dispersion import Overdispersion as Overdispersion
from spectra.estimates.dispersion import overdispersion as overdispersion
from spectra.estimates.profile import Profile as Profile
from spectra.estimates.profile import fit_profile as fit_profile
from spectra.estimates.spectrum import Spectrum as Spectrum
from spectra.estimates.spectrum import periodogram as periodogram
from spectra.estimates.spectrum import welch as welch
from spectra.estimates.time_frequency import Spectrogram as Spectrogram
from spectra.estimates.time_frequency import spectrogram as spectrogram
from spectra.estimates.transfer import MeasuredResponse as MeasuredResponse
from spectra.estimates.transfer import measure_response as measure_response
from spectra.estimates.trend import Trend as Trend
