"""Dividing bytes into frames, for the protocols in which a frame's first byte gives its length."""

from collections.abc import Callable


def split_frames(data: bytes, frame_length: Callable[[int], int]) -> list[bytes]:
    """The last frame can be incomplete."""
    frames, at = [], 0
    while at < len(data):
        frames.append(data[at : at + frame_length(data[at])])
        at += len(frames[-1])
    return frames
