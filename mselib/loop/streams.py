"""Named random streams: a shock depends on the seed, the name, the replicate and the year, and no more."""

from dataclasses import dataclass, replace
from hashlib import sha256

import numpy as np
from scipy.special import ndtri

from mselib.loop.arrays import Array


@dataclass(frozen=True)
class Streams:
    """The random numbers of a range of replicates. Draws have the shape (replicate, *shape)."""

    seed: int
    """The study's seed, on which every draw depends."""
    replicates: range
    total: int  # replicates in the whole run; only a stratified design looks at it

    @classmethod
    def of(cls, seed: int, replicates: int) -> "Streams":
        return cls(seed, range(replicates), replicates)

    def __len__(self) -> int:
        return len(self.replicates)

    def blocks(self, size: int) -> list["Streams"]:
        """The same numbers, for at most `size` replicates at a time."""
        return [replace(self, replicates=self.replicates[i : i + size]) for i in range(0, len(self), size)]

    def uniform(self, name: str, year: int = 0, shape: tuple[int, ...] = ()) -> Array:
        """Uniform draws. The same name and year always give a replicate the same numbers.

        Args:
            name: What they are for, such as "recruitment". Streams with different names are independent.
            year: The calendar year. Leave it out for what is drawn once for each replicate.
            shape: Any axes after the replicate's, such as (3,) for three areas.

        Returns:
            Numbers strictly between 0 and 1, of shape (replicate, *shape).
        """
        each = int(np.prod(shape))
        bits = self._bits(name, year)
        bits.advance(self.replicates.start * each)
        raw = np.asarray(bits.random_raw(len(self) * each))
        return (((raw >> np.uint64(12)) + 0.5) * 2.0**-52).reshape(len(self), *shape)

    def normal(self, name: str, year: int = 0, shape: tuple[int, ...] = ()) -> Array:
        """Standard normal draws, by the inverse CDF of `uniform`, so that replicates stay aligned.

        Args:
            name: What they are for, such as "recruitment". Streams with different names are independent.
            year: The calendar year. Leave it out for what is drawn once for each replicate.
            shape: Any axes after the replicate's, such as (3,) for three areas.

        Returns:
            Numbers with mean 0 and sd 1, of shape (replicate, *shape).
        """
        return ndtri(self.uniform(name, year, shape))

    def strata(self) -> Array:
        """(k + 1/2) / total for each replicate k: evenly spaced probabilities for a stratified design."""
        return (np.array(self.replicates) + 0.5) / self.total

    def latin_normal(self, name: str, year: int = 0, shape: tuple[int, ...] = ()) -> Array:
        """Standard normal draws from a Latin hypercube over all `total` replicates."""
        order = Streams.of(self.seed, self.total).uniform(f"{name}/order", year, shape)
        stratum = order.argsort(axis=0).argsort(axis=0)[self.replicates.start : self.replicates.stop]
        return ndtri((stratum + self.uniform(name, year, shape)) / self.total)

    def _bits(self, name: str, year: int) -> np.random.PCG64:
        digest = sha256(f"{self.seed}/{year}/{name}".encode()).digest()
        return np.random.PCG64(int.from_bytes(digest[:16], "little"))
