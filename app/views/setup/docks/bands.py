"""Curves that swing many times within a few pixels, as an hour's do.

Stroking them costs by the ink. Here each pixel column of a curve is one run from its lowest value to its
highest, and all the curves' runs are filled in one pass, which costs by the plot's size alone.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PySide6.QtGui import QColor, QImage

from ....machine.diagnostics.trace_history import Rows

_CURVES_IN_A_BYTE = 8
_TOP_BIT = [mask.bit_length() for mask in range(256)]


class Band(NamedTuple):
    times: Rows
    values: Rows
    """These are NaN where nothing is to be drawn."""
    colour: str


class Frame(NamedTuple):
    """What a plot shows, and its size in the screen's own pixels."""

    from_s: float
    to_s: float
    low: float
    high: float
    width_px: int
    height_px: int


def pictures(bands: Sequence[Band], frame: Frame, pen_px: int) -> list[QImage]:
    """They are to be laid over the plot in this order."""
    return [
        _picture(bands[first : first + _CURVES_IN_A_BYTE], frame, pen_px)
        for first in range(0, len(bands), _CURVES_IN_A_BYTE)
    ]


def _picture(bands: Sequence[Band], frame: Frame, pen_px: int) -> QImage:
    """Each curve has a bit, flipped where its run begins and where it ends, and carried down the column."""
    width, height = frame.width_px, frame.height_px
    stride = -(-width // 8) * 8  # so that eight columns are carried down at a time
    edges_s = np.linspace(frame.from_s, frame.to_s, width + 1)
    crossings = np.array([np.interp(edges_s, each.times, each.values, np.nan, np.nan) for each in bands])
    lows, highs = np.fmin(crossings[:, :-1], crossings[:, 1:]), np.fmax(crossings[:, :-1], crossings[:, 1:])
    for curve, band in enumerate(bands):
        first, last = band.times.searchsorted((frame.from_s, frame.to_s))
        within = (band.times[first:last] - frame.from_s) * (width / (frame.to_s - frame.from_s))
        columns = np.minimum(within.astype(int), width - 1)
        np.fmin.at(lows[curve], columns, band.values[first:last])
        np.fmax.at(highs[curve], columns, band.values[first:last])
    scale = height / (frame.high - frame.low)
    ends = (frame.high - np.array([highs, lows])) * scale - pen_px // 2
    ends[1] += pen_px
    # A column with no value begins and ends at the top, which paints nothing.
    places = np.fmin(np.fmax(ends, 0), height).astype(int) * stride + np.arange(width)
    flips = np.zeros((height + 1) * stride, np.uint8)
    for curve in range(len(bands)):
        for end in places[:, curve]:
            flips[end] ^= 1 << curve
    masks = np.bitwise_xor.accumulate(flips.view(np.uint64).reshape(height + 1, -1))
    colours = [0, *(QColor(band.colour).rgba() for band in bands), *[0] * _CURVES_IN_A_BYTE]
    picture = QImage(masks.data, width, height, stride, QImage.Format.Format_Indexed8)
    picture.setColorTable([colours[bit] for bit in _TOP_BIT])
    return picture.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
