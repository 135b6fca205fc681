"""These are the clock rates that ECP5 parts are rated for. nextpnr checks neither of these limits."""

#: The primary clock tree's limit in MHz for each speed grade, from Lattice's FPGA-DS-02012, table 3.22.
CLOCK_TREE = {6: 257, 7: 303, 8: 370}
#: The same for block RAM, from the least pulse widths in Project Trellis's database.
BLOCK_RAM = {6: 212, 7: 254, 8: 271}


def rating(grade: int, *, block_ram: bool) -> int:
    """Return the highest clock in MHz for a design at this speed grade, with or without block RAM."""
    return (BLOCK_RAM if block_ram else CLOCK_TREE)[grade]
