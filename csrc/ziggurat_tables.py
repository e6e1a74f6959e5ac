"""Write the layers and slivers of ziggurat.c as a C header. The build runs this."""

import math
import sys
from collections.abc import Callable
from pathlib import Path

LAYER_BITS = 11
LAYERS = 1 << LAYER_BITS

Curve = Callable[[float], float]


def next_edge(density: Curve, floor: float, edge: float, area: float) -> float | None:
    """Return the width of the widest layer of this area between `floor` and the density."""

    def excess(x: float) -> float:
        return x * (density(x) - floor) - area

    step = edge / 4096
    low = edge - step
    while excess(low) < 0:
        low -= step
        if low <= 0:
            return None
    high = low + step
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if excess(middle) >= 0 else (low, middle)
    return low


def alias_table(weights: list[float]) -> tuple[list[float], list[int]]:
    """Walker's table: slot i keeps `share[i]` of its draws and passes the rest to `alias[i]`."""
    scale = len(weights) / math.fsum(weights)
    share = [weight * scale for weight in weights]
    alias = list(range(len(weights)))
    small = [i for i in alias if share[i] < 1]
    large = [i for i in alias if share[i] >= 1]
    while small and large:
        taker, giver = small.pop(), large.pop()
        alias[taker] = giver
        share[giver] -= 1 - share[taker]
        (small if share[giver] < 1 else large).append(giver)
    return share, alias


def tables(name: str, density: Curve, tail_area: Curve) -> str:
    edges: list[float] = []
    edge, floor = 16.0, 0.0
    while (found := next_edge(density, floor, edge, tail_area(0) / LAYERS)) is not None:
        edges.append(found)
        edge, floor = found, density(found)

    boxes, areas = [(edges[0], 0.0, 0.0, 0.0)], [tail_area(edges[0])]
    for right, left in zip(edges, [*edges[1:], 0.0], strict=True):
        bottom = density(right)
        boxes.append((left, right - left, bottom, density(left) - bottom))
        areas.append(tail_area(left) - tail_area(right) - (right - left) * bottom)

    widths = edges + [-1.0] * (LAYERS - len(edges))
    slivers = [
        "{" + ", ".join(map(repr, (*box, share, alias))) + "}"
        for box, share, alias in zip(boxes, *alias_table(areas), strict=True)
    ]
    rows = ",\n".join
    return (
        f"#define {name.upper()}_SLIVERS {len(slivers)}\n"
        f"static const double {name}_widths[] = {{\n{rows(map(repr, widths))}}};\n"
        f"static const Sliver {name}_slivers[] = {{\n{rows(slivers)}}};\n"
    )


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(
        f"#define LAYER_BITS {LAYER_BITS}\n#define LAYERS {LAYERS}\n"
        "typedef struct { double left, width, bottom, height, share; int alias; } Sliver;\n"
        + tables("exponential", lambda x: math.exp(-x), lambda x: math.exp(-x))
        + tables(
            "normal",
            lambda x: math.exp(-x * x / 2),
            lambda x: math.sqrt(math.pi / 2) * math.erfc(x / math.sqrt(2)),
        )
    )
