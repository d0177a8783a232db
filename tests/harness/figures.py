"""Reading a Matplotlib figure as a person would: its words, and the numbers of a line by its label."""

import io

import numpy as np
from matplotlib.text import Text


def words(figure) -> str:
    """All that the figure says, on one line."""
    return " ".join(" ".join(text.get_text().split()) for text in figure.findobj(Text) if text.get_text())


def legend(figure) -> list[str]:
    return [text.get_text() for each in figure.legends for text in each.get_texts()]


def line(axes, label) -> np.ndarray:
    """The points [sample, 2] of the one line with this label."""
    (found,) = [each for each in axes.lines if each.get_label() == label]
    return np.asarray(found.get_xydata())


def marked(axes, marker) -> np.ndarray:
    """The points [point, 2] that carry this marker."""
    return np.concatenate(
        [each.get_xydata() for each in axes.lines if each.get_marker() == marker] or [np.empty((0, 2))]
    )


def assert_legible(figure) -> None:
    """It renders, and no label of an axis, title or legend runs off the sheet."""
    figure.savefig(io.BytesIO(), dpi=figure.dpi)
    labels = [text for axes in figure.axes for text in (axes.xaxis.label, axes.yaxis.label, axes.title)]
    sheet = figure.bbox.padded(1)
    for each in [*(text for text in (*figure.texts, *labels) if text.get_text()), *figure.legends]:
        box = each.get_window_extent()
        assert sheet.contains(*box.min), each
        assert sheet.contains(*box.max), each
