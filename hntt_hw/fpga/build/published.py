"""The paper's results: a Virtex-4 XC4VSX35-10FF668 through ISE, for a design that includes PCI glue."""

MHZ = 100
LUTS = 3272
BRAMS = 160
SLICES = 2034
LATENCY = 89
