from dataclasses import dataclass

import mselib as mse


def follow(data, gain=1.0):
    level = data.index.latest / data.index[2019]
    return mse.Advice(tac=60 * gain * level, terms={"level": level})


@dataclass(frozen=True)
class Fixed:
    tonnes: float = 50.0

    def __call__(self, data):
        return self.tonnes


def peak(results):
    return results["catch"].max("year")
