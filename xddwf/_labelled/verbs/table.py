"""One record for each verb."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from xddwf._labelled.calls import Verb
from xddwf._labelled.variance.estimating import variance_function
from xddwf._labelled.verbs import binned, cautions, estimates, transform, validation
from xddwf._labelled.verbs.mapping import map_array
from xddwf._numerics.network.partners import MOST_PARTNERS
from xddwf._numerics.sampling.doubts import Doubt
from xddwf._options.table import CAUSAL_DEFAULTS, Options

_BINNED = (
    *("method", "variance", "wavelet", "threshold", "translation_invariant", "skip_levels", "span"),
    *("bandwidth", "boundary", "levels", "pool", "neighbors", "interval", "correlated", "monotone"),
)
_OF_READINGS = ("weights", "baseline", "cycle", "robust")
_OF_MEANS = ("limits", "components", "expectile")
_CAUTIONS = (cautions.dates_as_text, cautions.angles, cautions.codes)


def _check_seed(options: Options) -> None:
    if options.seed and not (options.draws or (options.totals and options.interval)):
        raise ValueError(
            "seed= is that of the draws, so it needs draws=, or totals= with interval=. Add one of "
            "those, or leave it out."
        )


def _volatility_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    law = {} if given.get("pool") else {"variance": "chi2"}
    return law | (CAUSAL_DEFAULTS if given.get("causal") else {})


def _check_neighbors(options: Options) -> None:
    if options.neighbors and options.noise_from != "neighbors":
        raise ValueError(
            "neighbors= has no effect on variance_function without noise_from='neighbors'. "
            "Pass both, or neither."
        )


SMOOTH = Verb(
    name="smooth",
    options=(
        *("method", "variance", "wavelet", "threshold", "translation_invariant", "skip_levels"),
        *("span", "bandwidth", "boundary", "levels", "fill_gaps", "pool", "neighbors"),
        *("noise_from", "panel", "interval", "correlated", "weights", "baseline", "cycle", "at"),
        *("max_gap", "robust", "limits", "monotone", "extrapolate", "components", "expectile"),
    ),
    function=estimates.smoother,
    outputs=estimates.smoothing_outputs,
    working_bytes=estimates.smoothing_bytes,
    compute=map_array,
    cautions=(cautions.holes_in_paper, cautions.reach, *_CAUTIONS, cautions.rejected),
)
FILL = Verb(
    name="fill",
    options=(
        *("weights", "baseline", "cycle", "at", "max_gap", "robust", "interval", "neighbors"),
        *("panel", "predictors", "limits", "monotone", "extrapolate", "draws", "seed", "totals"),
    ),
    defaults=lambda _: {"fill_gaps": True, "monotone": False},
    check=_check_seed,
    function=estimates.filler,
    outputs=estimates.filling_outputs,
    working_bytes=estimates.filling_bytes,
    compute=map_array,
    cautions=(cautions.absent_rows, cautions.missed_rows, *SMOOTH.cautions),
    most_partners=MOST_PARTNERS,
    step="filling",
)
VOLATILITY = Verb(
    name="volatility",
    options=(*(name for name in SMOOTH.options if name not in _OF_MEANS), "causal"),
    defaults=_volatility_defaults,
    prepare=estimates.squares_of,
    tails="heavy",  # even if these returns show none yet
    function=estimates.volatility_smoother,
    outputs=estimates.volatility_outputs,
    working_bytes=estimates.volatility_bytes,
    compute=map_array,
    cautions=SMOOTH.cautions,
)

# The others compute their own results, for which some of them smooth or fill.
VARIANCE_FUNCTION = replace(
    SMOOTH,
    name="variance_function",
    options=(
        *("method", "span", "bandwidth", "boundary", "levels", "pool", "neighbors", "noise_from"),
        *("panel", "correlated", *_OF_READINGS, "monotone"),
    ),
    check=_check_neighbors,
    compute=variance_function,
)
CROSS_VALIDATE = replace(
    FILL,
    name="cross_validate",
    options=(
        *("gaps", *_OF_READINGS, "max_gap", "interval", "neighbors", "panel", "limits"),
        *("predictors", "monotone", "seed"),
    ),
    defaults=lambda given: {**FILL.defaults(given), "interval": 0.9},
    check=SMOOTH.check,
    ignored=(Doubt.KEPT_FAULTS, Doubt.UNSEEN_HOURS),  # neither is scored
    compute=validation.cross_validate,
    cautions=_CAUTIONS,
)
STABILIZE = replace(
    SMOOTH,
    name="stabilize",
    options=("method", "variance", "wavelet", "span", "bandwidth", "boundary", "pool"),
    defaults=transform.decimated_paper,
    check=transform.check_invertible,
    compute=transform.stabilize,
    cautions=(cautions.holes,),
)
SPECTRUM = replace(
    SMOOTH,
    name="spectrum",
    options=("fs", *_BINNED),
    defaults=lambda _: {"variance": "exponential"},
    tails="light",  # a spectral line is a real feature
    compute=binned.spectrum,
    cautions=(cautions.holes,),
)
DENSITY = replace(
    SMOOTH,
    name="density",
    options=("bins", *_BINNED),
    defaults=lambda _: {"variance": "poisson"},
    tails="light",  # and so is a much repeated value
    compute=binned.density,
    cautions=(),
)

_ALL = SMOOTH, FILL, VOLATILITY, VARIANCE_FUNCTION, CROSS_VALIDATE, STABILIZE, SPECTRUM, DENSITY
VERBS = {verb.name: verb for verb in _ALL}
