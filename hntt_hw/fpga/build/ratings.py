"""What ECP5 silicon is rated for. nextpnr times the fabric's paths, and checks neither of these limits."""

#: MHz by speed grade: the primary clock tree, from Lattice's FPGA-DS-02012, table 3.22.
CLOCK_TREE = {6: 257, 7: 303, 8: 370}
#: The same for block RAM, from the least pulse widths in Project Trellis's database.
BLOCK_RAM = {6: 212, 7: 254, 8: 271}


def rating(grade: int, *, block_ram: bool) -> int:
    """The highest clock, in MHz, that a design may be given."""
    return (BLOCK_RAM if block_ram else CLOCK_TREE)[grade]
