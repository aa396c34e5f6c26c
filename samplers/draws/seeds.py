"""Random streams that are named by their purpose, so that a new stream changes no other's draws."""

import zlib

import numpy as np


def random_stream(seed: int, *purpose: str | int) -> np.random.Generator:
    """Return the generator for a seed and a purpose, such as `(seed, "members", "test")`.

    The same arguments give the same draws in any process. Other purposes give independent draws.
    """
    keys = [zlib.crc32(str(part).encode()) for part in purpose]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=keys))
