"""What a plan takes from a recording: the law, the arrivals and those present at the start."""
