"""From prediction to decision."""
