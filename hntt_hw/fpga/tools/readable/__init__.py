"""Verilog for people to read: the source's hierarchy, ports, names and conditions, in one file.

Amaranth's own writer goes through a netlist, which keeps none of those. So this one walks the elaborated
design, whose classes are private to Amaranth 0.5. The tests prove its output equal to Amaranth's.
"""
