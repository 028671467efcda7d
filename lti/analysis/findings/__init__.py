"""An analysis as sentences for people and figures for programs."""
