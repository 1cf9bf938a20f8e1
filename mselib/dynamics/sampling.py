"""What sampling the catch shows: its mean length, and counts by length and by age."""

import numpy as np

from mselib.dynamics.observation_settings import SamplingSettings
from mselib.loop.arrays import Array
from mselib.loop.kernels import kernel
from mselib.loop.model import Variable
from mselib.loop.streams import Streams


@kernel()
def _count(running_total: Array, uniform: Array, counts: Array) -> None:
    for k in range(len(counts)):
        for u in uniform[k]:
            counts[k, np.searchsorted(running_total[k], u * running_total[k, -1])] += 1


def multinomial(numbers: Array, uniform: Array) -> Array:
    """A sample of `numbers` (replicate, class), with a fish for each of `uniform` (replicate, fish).

    A fish uses one random number whatever the catch is like, so procedures share their sampling errors.
    A replicate with no catch has NaN.
    """
    running_total, counts = np.cumsum(numbers, axis=1), np.zeros(numbers.shape)
    has_catch = running_total[:, -1:] > 0
    _count(np.where(has_catch, running_total, 1.0), uniform, counts)
    return np.where(has_catch, counts, np.nan)


class CatchSampler:
    """Each method takes the true catch in numbers, on any scale, and returns one year's observations."""

    def __init__(self, settings: SamplingSettings, streams: Streams) -> None:
        self.settings, self.streams = settings, streams

    def variables(self, length_unit: str | None) -> dict[str, Variable]:
        """Those that the settings ask for. A stock with no lengths has no `length_unit`."""
        s, lag = self.settings, self.settings.sample_lag
        variables = {}
        if length_unit:
            variables["mean_length"] = Variable(length_unit, "Mean length of the catch", lag=lag, gaps=True)
        for axis, size in (
            ("length", s.length_sample_size if length_unit else 0),
            ("age", s.age_sample_size),
        ):
            if size:
                variables[f"{axis}_sample"] = Variable(
                    "fish",
                    f"Sample of the catch by {axis}",
                    (axis,),
                    lag,
                    stored=False,
                    gaps=True,
                )
        return variables

    def mean_length(
        self, year: int, numbers: Array, total_length: Array, sd_scale: Array | float = 1
    ) -> Array:
        """From the `numbers` caught at or above L_c and the sum of their lengths. The median error is 0."""
        error = self.settings.mean_length_sd * sd_scale * self.streams.normal("mean length", year)
        mean = np.divide(total_length, numbers, out=np.full(len(numbers), np.nan), where=numbers > 0)
        return mean * np.exp(error)

    def length_sample(self, year: int, at_length: Array) -> Array:
        uniform = self.streams.uniform("length sample", year, (self.settings.length_sample_size,))
        return multinomial(at_length, uniform)

    def age_sample(self, year: int, at_age: Array) -> Array:
        return multinomial(at_age, self.streams.uniform("age sample", year, (self.settings.age_sample_size,)))
