"""The comparison as a figure for print."""

import io
import math
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from tracker.comparison.series import LIVE, Row
from tracker.extras import MissingExtra, extra

_ENDINGS = (".svg", ".pdf", ".png")
# Okabe and Ito's colours. Each method also has a mark and a line of its own, which last in grey.
_STYLES = {
    LIVE: ("Live tracker (AMSC)", "#000000", "o", "-"),
    "lifocd": ("LiFOCD", "#E69F00", "s", "--"),
    "doc": ("DOC", "#009E73", "^", "-."),
    "ocra-cf": ("OCRA-CF", "#CC79A7", "D", ":"),
    "copra-pc": ("COPRA-PC", "#0072B2", "v", (0, (6, 1))),
    "msc": ("MSC", "#D55E00", "P", (0, (3, 1, 1, 1, 1, 1))),
    "amsc": ("AMSC afresh", "#56B4E9", "X", (0, (2, 2))),
    "amsc-paper": ("AMSC as published", "#882255", "*", (0, (5, 1, 1, 1))),
    "leiden": ("Leiden", "#888888", "h", (0, (1, 1))),
}
_PANELS = {
    "modularity": "Modularity",
    "communities": "Communities",
    "stability": "Stability (NMI with last round)",
    "processor_seconds": "Processor time (s)",
    "accuracy": "Accuracy (NMI with truth)",
}
_LOGARITHMIC = ("communities", "processor_seconds")
# Text stays text, no name is taken for a formula, and the same results give the same file.
_SETTINGS = {"svg.fonttype": "none", "pdf.fonttype": 42, "text.parse_math": False, "svg.hashsalt": "0", "font.size": 8}
_WIDTH_INCHES, _ROW_INCHES = 7.2, 2.2
_MOST_MARKS = 12


def check_figure(path: Path) -> None:
    """Before any work. Raises ValueError with a message for the user."""
    if path.suffix.lower() not in _ENDINGS:
        raise ValueError(f"its name must end in {', '.join(_ENDINGS)}")
    try:
        extra("matplotlib", "A figure")
    except MissingExtra as error:
        raise ValueError(str(error)) from None


def drawn(rows: Sequence[Row], title: str, path: Path) -> bytes:
    """Lines over the rounds, or bars if there is just one."""
    matplotlib, figures = (extra(name, "A figure") for name in ("matplotlib", "matplotlib.figure"))
    measures = [each for each in _PANELS if any(row.get(each) is not None for row in rows)]
    has_rounds, lines = len({row.get("period") for row in rows}) > 1, max(math.ceil(len(measures) / 2), 1)
    with (
        matplotlib.rc_context(_SETTINGS),
        warnings.catch_warnings(action="ignore"),
    ):  # about letters that the font lacks
        figure = figures.Figure((_WIDTH_INCHES, _ROW_INCHES * lines + 0.6), layout="constrained")
        figure.suptitle("".join(each if each.isprintable() else " " for each in title[:110]))
        for place, measure in enumerate(measures):
            axes = figure.add_subplot(lines, 2, place + 1)
            axes.spines[["top", "right"]].set_visible(False)
            axes.set_title(f"({'abcde'[place]})", loc="left", fontsize=8)
            known = [row for row in rows if row.get(measure) is not None]
            (_draw_lines if has_rounds else _draw_bars)(axes, known, measure)
        if has_rounds:
            figure.legend(
                *figure.axes[0].get_legend_handles_labels(),
                loc="outside lower center",
                ncols=4,
                frameon=False,
                handlelength=4,
            )
        ending, file = path.suffix.lower()[1:], io.BytesIO()
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(ending)
        figure.savefig(file, format=ending, dpi=200, metadata=undated)
    return file.getvalue()


def _draw_lines(axes: Any, rows: Sequence[Row], measure: str) -> None:
    is_timed = all(row["ts"] is not None for row in rows) and len({row["ts"] for row in rows}) > 1
    for number, (method, (label, colour, mark, line)) in enumerate(_STYLES.items()):
        if own := [row for row in rows if row["algorithm"] == method]:
            epoch, step = datetime(1970, 1, 1, tzinfo=UTC), math.ceil(len(own) / _MOST_MARKS)
            across = [epoch + timedelta(seconds=row["ts"]) if is_timed else row["events"] for row in own]
            look = {
                "color": colour,
                "marker": mark,
                "linestyle": line,
                "markersize": 3.5,
                "markevery": (number % step, step),
            }
            weight = {"linewidth": 1.6, "zorder": 3} if method == LIVE else {"linewidth": 1, "markerfacecolor": "white"}
            axes.plot(across, [row[measure] for row in own], label=_noted(label, own), **look, **weight)
    axes.set(xlabel="Event time (UTC)" if is_timed else "Events", ylabel=_PANELS[measure])
    axes.grid(axis="y", linewidth=0.3)
    if is_timed:
        dates = extra("matplotlib.dates", "A figure")
        axes.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=7))
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    if measure in _LOGARITHMIC:
        axes.set_yscale("log")
        ticker, (low, high) = extra("matplotlib.ticker", "A figure"), axes.get_ylim()
        axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1,) if high > 100 * low else (1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:,g}")
        axes.yaxis.set_minor_formatter("{x:,g}" if high < 3 * low else "")


def _noted(label: str, rows: Sequence[Row]) -> str:
    guarded = sum(bool(row.get("guarded")) for row in rows)
    if not guarded:
        return label
    return f"{label}, guarded" + f" in {guarded} of {len(rows)}" * (guarded < len(rows))


def _draw_bars(axes: Any, rows: Sequence[Row], measure: str) -> None:
    labels = [_noted(_STYLES[row["algorithm"]][0], [row]) for row in rows]
    colours = [_STYLES[row["algorithm"]][1] for row in rows]
    bars = axes.barh(labels, [row[measure] for row in rows], color=colours)
    axes.bar_label(bars, fmt="{:,.0f}" if measure == "communities" else "{:.2g}", padding=2)
    axes.set(xlabel=_PANELS[measure], xmargin=0.15)
    axes.invert_yaxis()
