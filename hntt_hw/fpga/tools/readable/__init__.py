"""This package writes Verilog for people to read, with the source's hierarchy, ports, names and conditions.

Amaranth's own writer goes through a netlist, which keeps none of those. So this writer walks the elaborated
design, whose classes are private to Amaranth 0.5. The tests prove its output equal to Amaranth's.
"""
