"""These helpers build truth tables, pipeline registers and counters, from which every core is made."""

from collections.abc import Callable, Iterable, Sequence

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value


def truth_table(
    function: Callable[..., int], inputs: Sequence[Value | int], width: int
) -> tuple[Value, list[int]]:
    """Evaluate `function` for every combination of the bits of `inputs`.

    Returns:
        The inputs joined into one index, and one integer for each of the `width` result bits. Bit n of such
            an integer is that result bit when the index is n.
    """
    index = Cat(value for value in inputs if not isinstance(value, int))
    results = []
    for row in range(1 << len(index)):
        arguments = []
        for value in inputs:
            if not isinstance(value, int):
                row, value = divmod(row, 1 << len(value))
            arguments.append(value)
        results.append(int(function(*arguments)))
    return index, [
        sum((result >> bit & 1) << row for row, result in enumerate(results)) for bit in range(width)
    ]


def table(function: Callable[..., int], *inputs: Value | int, width: int = 1) -> Value:
    """Return `function` of `inputs` as a truth table, so that four input bits cost one LUT per output bit.

    Python integers among the inputs are constants and take no room in the table.
    """
    index, columns = truth_table(function, inputs, width)
    return Cat(Const(column, 1 << len(index)).bit_select(index, 1) for column in columns)


def select(index: Value, choices: Iterable[Value]) -> Value:
    """Return `choices[index]`, built as a tree of multiplexers. An index past the end gives any value."""
    level = [Value.cast(choice) for choice in choices]
    for bit in index:
        pairs = (level[n : n + 2] for n in range(0, len(level), 2))
        level = [Mux(bit, pair[1], pair[0]) if len(pair) == 2 else pair[0] for pair in pairs]
    return level[0]


def register(m: Module, value: Value, name: str, *, reset: bool = False) -> Signal:
    """Return `value` delayed by one clock.

    By default the register has no reset, because data needs none and is faster without one. Pass `reset=True`
    for a valid flag.
    """
    result = Signal(value.shape(), name=name, reset_less=not reset)
    m.d.sync += result.eq(value)
    return result


def wire(m: Module, value: Value, name: str) -> Signal:
    """Return `value` as a named signal, which shows in waveforms and is built once however often it is used."""
    result = Signal(value.shape(), name=name)
    m.d.comb += result.eq(value)
    return result


def taps(m: Module, value: Value, clocks: int, name: str, *, reset: bool = False) -> list[Value]:
    """Return every stage of a delay line. Element t is `value` as it was t clocks ago."""
    line = [value]
    for clock in range(1, clocks + 1):
        line.append(register(m, line[-1], f"{name}_d{clock}", reset=reset))
    return line


def delay(m: Module, value: Value, clocks: int, name: str, *, reset: bool = False) -> Value:
    """Return `value` delayed by `clocks` clocks."""
    return taps(m, value, clocks, name, reset=reset)[-1]


def pulse_delay(m: Module, pulse: Value, clocks: int, name: str) -> Value:
    """Return `pulse`, `clocks` later. Unlike `delay`, this takes one line of Verilog however long the delay is."""
    if not clocks:
        return pulse
    line = Signal(clocks, name=name)
    m.d.sync += line.eq(Cat(pulse, line))
    return line[-1]


def count(m: Module, counter: Signal, up: Value, down: Value) -> None:
    """Add one to `counter` on `up` and subtract one on `down`. If both are high, the counter keeps its value.

    `down` may arrive late in the clock cycle, because it only drives the register's enable.
    """
    with m.If(up ^ down):
        m.d.sync += counter.eq(counter + Mux(up, 1, -1))


def count_up(m: Module, counter: Signal, up: Value, *, restarts: Value) -> None:
    """Add one to `counter` while `up` is high, but return it to its first value while `restarts` is high.

    Written in this order, the restart uses the flip-flops' own synchronous reset, and costs no LUT for each bit.
    """
    with m.If(restarts):
        m.d.sync += counter.eq(counter.init)
    with m.Elif(up):
        m.d.sync += counter.eq(counter + 1)


def at_most(value: Value, limit: int) -> Value:
    """Return whether `value` ≤ `limit`, built from gates, which are quicker than the carry chain of `<=`."""
    result: Value = Const(1)
    for n, bit in enumerate(value):
        result = ~bit | result if limit >> n & 1 else ~bit & result
    return result if limit >> len(value) == 0 else Const(1)
