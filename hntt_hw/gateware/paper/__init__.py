"""These components implement the paper's scheme on 4×4 blocks. The keyed cores reuse some of them.

A sample x is split into its residue r = x mod 3 and its divisible part d = x − r. The watermark is added to
the transform T of a block's residues, where T is the two-dimensional Hartley number-theoretic transform
(HNTT) over GF(3). "White" means the largest sample value, which has no room to go up.

Most components come in two pipelines. The "deep" one has a register after each layer of LUTs, for the highest
clock rate. The "lean" one has fewer registers, and is smaller.
"""
