"""What a report says of a stock whose past is assumed, and of lengths that no fit has used."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mselib.loop.streams import Streams
from mselib.stocks.generic.model import build
from mselib.stocks.generic.settings import GenericSettings
from mselib.stocks.generic.summary import (
    MAIN_LIFE_HISTORY,
    default_cautions,
    present_status,
    quantile_table,
    unused_column_cautions,
)
from mselib.stocks.stock import Exhibit

_SHOWN = Streams.of(1, 200)
_YEARS_COMPARED = 5
_LENGTH_TOLERANCE = 0.05  # ICES's rules move the TAC by as much at every decision


def cautions(settings: GenericSettings, fit: xr.Dataset) -> list[str]:
    notes = ["Nothing was fitted: the stock's present state follows from past_fishing, which is assumed."]
    settled = {*settings.model_fields_set, *settings.unused()}
    notes += default_cautions([name for name in MAIN_LIFE_HISTORY if name not in settled])
    notes += [*fit.attrs["doubts"].splitlines(), *unused_column_cautions(fit)]
    if fit["catch"].count():
        simulated = build(settings, fit, _SHOWN).draws["simulated_catch"].values
        low, high = np.quantile(simulated, [0.05, 0.95], axis=0)
        real = fit["catch"].values
        outside, count = int(((real < 0.9 * low) | (real > 1.1 * high)).sum()), int(fit["catch"].count())
        if 3 * outside > count:
            notes.append(
                f"past_fishing does not explain the catches: {outside} of the {count} real ones are more "
                "than 10% outside the simulated 90% range."
            )
    return notes + length_cautions(settings, fit)


def length_cautions(settings: GenericSettings, fit: xr.Dataset) -> list[str]:
    """Procedures see the real mean lengths and then simulated ones, so the two must meet."""
    if "mean_length" not in fit or not fit["mean_length"].count():
        return []
    if not (settings.has_life_history and settings.asymptotic_length):
        return [
            "The data's mean lengths were not used. Procedures see them only on an age-structured stock "
            "with a life history and an asymptotic_length."
        ]
    samples, real = build(settings, fit, _SHOWN).samples, fit["mean_length"].values
    assert samples
    recent = np.flatnonzero(~np.isnan(real))[-_YEARS_COMPARED:]
    seen, simulated = real[recent].mean(), np.median(samples.simulated_past()["mean_length"].values[recent])
    if abs(simulated / seen - 1) <= _LENGTH_TOLERANCE:
        return []
    unit = settings.length_unit
    return [
        f"The real mean length is {seen:.3g} {unit} in its latest years, and the model's is {simulated:.3g} "
        f"{unit} above an L_c of {samples.first_capture:g}. A rule on lengths will take that step for a "
        "change in the stock. Check first_capture_length, the growth and the selectivity."
    ]


def exhibits(settings: GenericSettings, fit: xr.Dataset) -> Iterator[Exhibit]:
    model = build(settings, fit, _SHOWN)
    draws, past = model.draws, model.past
    values = {str(name): draws["posterior"].sel(parameter=name) for name in draws["parameter"].values} | {
        "MSY": draws["msy"],
        "B at MSY": draws["b_msy"],
        "F at MSY": draws["f_msy"],
        "F that ends the stock": draws["f_crash"],
        "present depletion": draws["present_depletion"],
        "present B/BMSY": xr.DataArray(present_status(draws)),
    }
    caption = "What follows from the life history and the assumed past. The simulated index has a log sd of "
    caption += f"{draws['residual_sd'].values.flat[0]:g}."
    panels = {"F/FMSY": past["f_over_fmsy"], "B/BMSY": past["b_over_bmsy"]}
    if model.samples and settings.asymptotic_length:
        reference = float(past["reference_length"][-1, 0])
        caption += f" L_c is {model.samples.first_capture:g} {settings.length_unit}, and the reference "
        caption += f"length is {reference:.3g}."
        lengths = model.samples.simulated_past()["mean_length"].values
        panels["Length/reference"] = past["b_over_bmsy"].copy(data=lengths / reference)
    if fit["catch"].count():
        ratio = draws["simulated_catch"] / fit["catch"].where(fit["catch"] > 0)
        panels["Simulated/real catch"] = ratio.rename(draw="replicate")
    yield Exhibit(caption, quantile_table(values))
    arguments = {"data": panels, "reference": 1, "worms": 2, "height": 2.2}
    yield Exhibit(f"The past of {len(_SHOWN)} replicates.", plot="trajectories", arguments=arguments)
