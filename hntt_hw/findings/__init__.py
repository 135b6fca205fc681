"""From the verdicts on frames to the verdict on a file, in figures and in words."""
