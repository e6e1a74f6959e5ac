"""The chart of `kernels speed`."""

from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.harness.timing import INSTRUCTION_SETS, machine


def draw_chart(rows: list, path: Path) -> None:
    cases = list(dict.fromkeys((row.kernel, row.law) for row in rows))
    figure = Figure(figsize=(9, 5.2), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True, width_ratios=[3, 2])
    titles = {
        "numba": "Speed as a multiple of a Numba loop",
        "limit": "Time over that of the variates alone",
    }
    for panel, (field, title) in zip(panels, titles.items(), strict=True):
        for i, name in enumerate(INSTRUCTION_SETS):
            own = [row for row in rows if row.instruction_set == name]
            places = [cases.index((row.kernel, row.law)) + 0.27 * (i - 1) for row in own]
            bars = panel.barh(places, [getattr(row, field) for row in own], 0.26, label=name)
            panel.bar_label(bars, fmt="%.1f", fontsize=6.5, padding=2)
        panel.axvline(1, color="0.3", linewidth=0.8)
        panel.set_title(title, fontsize=10)
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_xscale("log")
    panels[0].xaxis.set_major_formatter("{x:g}")
    panels[0].set_yticks(range(len(cases)), [", ".join(case) for case in cases], fontsize=9)
    panels[0].invert_yaxis()
    panels[0].legend(loc="upper right", frameon=False)
    figure.supxlabel(machine(), fontsize=8)
    figure.savefig(path, dpi=110)
