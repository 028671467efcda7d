from spectra.core.units import timezone_of as zone_of_times  # noqa: F401
