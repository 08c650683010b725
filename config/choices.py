"""The methods that settings choose between. The command line reads this without loading any library."""

from typing import Literal

Normalisation = Literal["one_bit", "running_mean", "running_rms", "clip", "none"]
Operator = Literal["correlation", "coherence", "deconvolution"]
Stack = Literal["linear", "phase_weighted", "robust"]
