"""Command line, tables and plots that the benchmarks share."""

import argparse
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images"
METHODS = ("fused", "separate", "pooled")
STYLES = {"fused": ("#c0392b", "o-"), "separate": ("#333333", "s--"), "pooled": ("#2471a3", "^:")}


def parser_for(description: str | None, plot: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--plot", type=Path, default=IMAGES / plot, help="where to write the plot")
    return parser


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in chain([header, ["---"] * len(header)], rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)


def half_width(runs: np.ndarray) -> np.ndarray:
    """Of the 95% confidence interval for the mean over the first axis."""
    return stats.t.ppf(0.975, len(runs) - 1) * stats.sem(runs, axis=0)


def mean_and_interval(runs: np.ndarray, digits: int) -> str:
    return f"{runs.mean():.{digits}f} ± {half_width(runs):.{digits}f}"


def draw_methods(axes: Axes, x: Sequence[float], results: np.ndarray) -> None:
    """`results` is (runs, x, method). More than one run gives confidence bands."""
    for method, runs in zip(METHODS, np.moveaxis(results, -1, 0), strict=True):
        (colour, line), mean = STYLES[method], runs.mean(axis=0)
        axes.plot(x, mean, line, color=colour, markersize=4, label=method)
        if len(runs) > 1:
            axes.fill_between(
                x, mean - half_width(runs), mean + half_width(runs), color=colour, alpha=0.2, lw=0
            )
    axes.grid(alpha=0.3)


def save(figure: Figure, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=80, pil_kwargs={"optimize": True})
