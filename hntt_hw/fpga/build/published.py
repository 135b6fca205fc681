"""These are the paper's results, from ISE for a Virtex-4 XC4VSX35-10FF668. Its design includes PCI glue logic."""

MHZ = 100
LUTS = 3272
BRAMS = 160
SLICES = 2034
LATENCY = 89
