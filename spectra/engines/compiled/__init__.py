"""An FFT in vector instructions. These modules import Numba, so load them only to compile."""
