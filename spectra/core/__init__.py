"""Types, argument checks and units of time, used by everything else."""
