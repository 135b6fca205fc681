"""Translates nextpnr's packed ECP5 cells into plain Verilog, keeping their logic but not delays or places.

A cell or a mode that the cameras do not use is an error, so that nothing is modelled by a guess.
"""

import re


def net(bit):
    """Return the Verilog for one bit of nextpnr's JSON, which is a constant or the number of a net."""
    return f"1'b{bit}" if isinstance(bit, str) else f"n{bit}"


class Cell:
    """Holds one cell of the netlist: its type, its parameters, and the net on each connected pin."""

    def __init__(self, number, description):
        self.name, self.kind = f"cell{number}", description["type"]
        self.settings = {key: value.strip() for key, value in description["parameters"].items()}
        self.pins = {pin: net(bits[0]) for pin, bits in description["connections"].items() if bits}

    def pin(self, name):
        """Return the Verilog expression for an input pin.

        An unconnected pin is high. The pin's multiplexer can invert the value, or replace it with a constant.
        """
        choice, source = self.settings.get(f"{name}MUX", name), self.pins.get(name, "1'b1")
        if choice in ("0", "1"):
            return f"1'b{choice}"
        return f"~{source}" if choice == "INV" else source

    def drives(self, **values):
        """Return the statements that assign these values to output pins. Unconnected pins are skipped."""
        return [f"assign {self.pins[pin]} = {value};" for pin, value in values.items() if pin in self.pins]


def _table(bits, inputs):
    """Return a truth table as a tree of multiplexers, leaving out the inputs that make no difference.

    `inputs` starts with the most significant input, and `bits` starts with the table's highest row.
    """
    if len(set(bits)) == 1:
        return f"1'b{bits[0]}"
    high, low = bits[: len(bits) // 2], bits[len(bits) // 2 :]
    if inputs[0] == "1'b1" or high == low:
        return _table(high, inputs[1:])
    return f"({inputs[0]} & {_table(high, inputs[1:])} | ~{inputs[0]} & {_table(low, inputs[1:])})"


def _lut(cell):
    mode, bits, pin = cell.settings.get("MODE", "LOGIC"), cell.settings["INITVAL"].zfill(16), cell.pin
    result = _table(bits, [pin(name) for name in "DCBA"])
    if mode == "CCU2":
        carry, made = pin("FCI") if "FCI" in cell.pins else "1'b0", _table(bits[-4:], [pin("B"), pin("A")])
        added, made = ("1'b0", "1'b0") if cell.settings["CCU2_INJECT1"] == "YES" else (carry, made)
        passes = f"{cell.name}_passes"
        return [
            f"wire {passes} = {result};",
            *cell.drives(F=f"{passes} ^ {added}", FCO=f"{passes} & {carry} | ~{passes} & {made}"),
        ]
    if mode == "DPRAM":
        written = ", ".join(pin(f"WAD{n}") for n in (3, 2, 1, 0))
        return [
            f"reg [15:0] {cell.name} = 16'b{bits};",
            f"always @(posedge {pin('WCK')}) if ({pin('WRE')}) {cell.name}[{{{written}}}] <= {pin('WD')};",
            *cell.drives(F=f"{cell.name}[{{{', '.join(map(pin, 'ACBD'))}}}]"),
        ]
    assert mode in ("LOGIC", "RAMW_BLOCK"), mode
    high, low = (pin("FXB"), pin("FXA")) if "FXA" in cell.pins else (pin("F1"), pin("F"))
    return cell.drives(F=result, OFX=f"{pin('M')} ? {high} : {low}")


def _write_port(cell):
    sources = {"WADO0": "D0", "WADO1": "B0", "WADO2": "C0", "WADO3": "A0"}
    sources |= {"WDO0": "C1", "WDO1": "A1", "WDO2": "D1", "WDO3": "B1"}
    return cell.drives(**{output: cell.pin(source) for output, source in sources.items()})


def _register(name, clock, value, *, enable="1'b1", reset=None, start=0):
    """Return the statements for a one-bit register.

    Every reset is modelled as synchronous. That is enough because the cameras' asynchronous resets all last
    longer than a clock cycle.
    """
    update = f"if ({enable}) {name} <= {value};"
    if reset:
        update = f"if ({reset}) {name} <= 1'b{start}; else {update}"
    return [f"reg {name} = 1'b{start};", f"always @(posedge {clock}) {update}"]


def _flip_flop(cell):
    assert cell.settings.get("LSRMODE", "LSR") == "LSR"
    value = cell.pin("DI" if cell.settings["SD"] == "1" else "M")
    how = {"enable": cell.pin("CE"), "start": int(cell.settings["REGSET"] == "SET")}
    reset = cell.pin("LSR") if "LSR" in cell.pins else None
    return [*_register(cell.name, cell.pin("CLK"), value, reset=reset, **how), *cell.drives(Q=cell.name)]


def _block_ram(cell):
    widths = {f"DATA_WIDTH_{port}": int(cell.settings[f"DATA_WIDTH_{port}"], 2) for port in "AB"}
    modes = {f"REGMODE_{port}": f'"{cell.settings.get(f"REGMODE_{port}", "NOREG")}"' for port in "AB"}
    assert not any(key.startswith("INITVAL") and "1" in value for key, value in cell.settings.items())
    inputs = {key.removesuffix("MUX") for key in cell.settings if key.endswith("MUX")}
    inputs |= {pin for pin in cell.pins if not pin.startswith("DO")}
    links = {pin: cell.pin(pin) for pin in sorted(inputs)}
    links |= {pin: source for pin, source in cell.pins.items() if re.fullmatch(r"DO[AB]\d+", pin)}
    settings, ports = (", ".join(f".{k}({v})" for k, v in part.items()) for part in (widths | modes, links))
    return [f"DP16KD #({settings}) {cell.name} ({ports});"]


def _pad_logic(cell):
    name, clock, pin = cell.name, cell.pin("CLK"), cell.pin
    if "INFF" in cell.pins:
        return [*_register(name, clock, pin("PADDI"), enable=pin("CE")), *cell.drives(INFF=name)]
    assert cell.settings["MODE"] == "IDDRX1_ODDRX1", cell.settings["MODE"]
    if "IOLDO" in cell.pins:
        halves = [line for n in "01" for line in _register(f"{name}_{n}", clock, pin(f"TXDATA{n}"))]
        return [*halves, *cell.drives(IOLDO=f"{clock} ? {name}_0 : {name}_1")]
    return [
        *_register(f"{name}_0", clock, pin("PADDI")),
        *_register(f"{name}_1", f"~{clock}", pin("PADDI")),
        *cell.drives(RXDATA0=f"{name}_0", RXDATA1=f"{name}_1"),
    ]


def _pad(cell):
    """Return the statements for an I/O pad. An output that is not driven is pulled up."""
    if cell.settings["DIR"] == "INPUT":
        return cell.drives(O=cell.pin("B"))
    assert cell.settings["DIR"] == "OUTPUT"
    value = cell.pin("IOLDO" if "IOLDO" in cell.pins else "I")
    return cell.drives(B=f"{cell.pin('T')} | {value}" if "T" in cell.pins else value)


#: The model for each type of cell. The PLL outputs the simulation's `clk`, whatever its dividers are. Every
#: register starts with the value that the global reset would give it.
MODELS = {
    "TRELLIS_COMB": _lut,
    "TRELLIS_RAMW": _write_port,
    "TRELLIS_FF": _flip_flop,
    "DP16KD": _block_ram,
    "IOLOGIC": _pad_logic,
    "SIOLOGIC": _pad_logic,
    "TRELLIS_IO": _pad,
    "DCCA": lambda cell: cell.drives(CLKO=cell.pin("CLKI")),
    "EHXPLLL": lambda cell: cell.drives(CLKOP="clk", LOCK="1'b1"),
    "GSR": lambda cell: [],
}


def statements(module):
    """Return the Verilog statements for the wires and the logic of a module in nextpnr's JSON."""
    cells = [Cell(number, description) for number, description in enumerate(module["cells"].values())]
    nets = {name for cell in cells for name in cell.pins.values() if name.startswith("n")}
    nets |= {net(bit) for port in module["ports"].values() for bit in port["bits"]}
    return [*(f"wire {name};" for name in sorted(nets)), *(s for c in cells for s in MODELS[c.kind](c))]
