"""Plans for any law, by simulation; and the replay of a log under a plan."""
