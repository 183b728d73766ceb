"""Sounds to play through the VST3, and measures of what comes out."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Audio = NDArray[np.float32]

BUNDLE = str(Path(__file__).resolve().parents[2] / "target" / "bundled" / "unbraid.vst3")
RATE = 44_100
LATENCY = 4096
CHORDS = [[55], [64], [69], [55, 64], [64, 69], [55, 69], [64], [55, 64, 69]]


def notes(rate: int = RATE) -> dict[int, Audio]:
    """A plucked phrase in stereo, as one track for each MIDI number."""
    seconds = np.arange(rate // 2) / rate
    envelope = np.clip(np.minimum(seconds / 0.003, (0.5 - seconds) / 0.05), 0, 1)
    tracks = {}
    for midi in sorted({midi for chord in CHORDS for midi in chord}):
        hertz = 440 * 2 ** ((midi - 69) / 12)
        partials = [
            np.sin(2 * np.pi * n * hertz * seconds) * np.exp(-(2 + n / 2) * seconds) / n for n in range(1, 11)
        ]
        tone = 0.12 * envelope * np.sum(partials, axis=0)
        track = np.concatenate([tone * (midi in chord) for chord in [*CHORDS, []]])
        tracks[midi] = np.stack([track, 0.6 * track]).astype(np.float32)
    return tracks


def phrase(rate: int = RATE) -> Audio:
    """The notes together."""
    return np.asarray(np.sum(list(notes(rate).values()), axis=0), dtype=np.float32)


def hiss(samples: int) -> Audio:
    """White noise in stereo at -40 dB."""
    return np.random.default_rng(1).normal(0, 0.01, (2, samples)).astype(np.float32)


def match_db(truth: Audio, output: Audio) -> float:
    """How far the difference lies under the truth, over their common length."""
    length = min(truth.shape[1], output.shape[1])
    wanted, error = truth[:, :length].astype(float), (truth[:, :length] - output[:, :length]).astype(float)
    return float(10 * np.log10(np.sum(wanted**2) / (np.sum(error**2) + 1e-30)))
