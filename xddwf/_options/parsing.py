"""From the keywords that a user passed to checked options, and back to JSON."""

import difflib
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from xddwf._options import table
from xddwf._options.table import OPTIONS, PAPER_DEFAULTS, SETTINGS, Options, Settings


def check_names(given: Mapping[str, Any], verb: str, names: Collection[str]) -> None:
    """Refuse misspelt options, and those that would have no effect on `verb`, which has `names`."""
    takes = f"takes {', '.join(names)}."
    for name, value in given.items():
        if name not in OPTIONS:
            close = difflib.get_close_matches(name, names, n=1)
            hint = f"Did you mean {close[0]!r}? " if close else ""
            raise TypeError(f"There is no option {name!r}. {hint}{verb} {takes}")
        if name not in names and value is not None:
            raise ValueError(f"{name}= has no effect on {verb}, so leave it out. It {takes}")


def parse_settings(given: Mapping[str, Any]) -> Settings:
    """Check those of the `given` keywords that are settings of the job."""
    values = {name: given.get(name) for name in SETTINGS}
    for name, (kind, default, *_) in SETTINGS.items():
        value = default if values[name] is None else values[name]
        values[name] = None if value is None else kind.read(name, value)
    if values["overwrite"] and values["update"] is not None:
        raise ValueError(
            "update= keeps what a store holds before the cut, and overwrite=True replaces all of "
            "it with the result for this input. Pass one of them."
        )
    return Settings(**values)  # type: ignore[arg-type]


def parse_options(
    given: Mapping[str, Any], defaults: Mapping[str, Any]
) -> tuple[Options, dict[str, Any]]:
    """Return the `given` options, with a verb's `defaults`; and apart from those, the arrays.

    None stands for the default, but a `variance` of None is to be estimated.
    """
    chosen = {**defaults, **{k: v for k, v in given.items() if v is not None or k == "variance"}}
    values = {k: OPTIONS[k].kind.read(k, value) for k, value in chosen.items() if value is not None}
    usual = {name: option.default for name, option in OPTIONS.items()}
    if is_paper := values.get("method") == "paper":
        usual |= PAPER_DEFAULTS
    elif values.get("causal"):
        _check_causal({"variance": None} | values, usual | table.CAUSAL_DEFAULTS)
    arrays = {name: value for name, value in values.items() if OPTIONS[name].kind.array(value)}
    changed = [name for name, value in values.items() if name in arrays or value != usual[name]]
    plain = {name: value for name, value in values.items() if name not in arrays}
    options = Options(**(PAPER_DEFAULTS | plain if is_paper else plain))
    _check_method(options.method, values, changed)
    _check_combination(options, changed)
    return options, arrays


def recorded(options: Options, arrays: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Return those of the options of these `names` that are in force, as JSON can hold them."""
    values, found = vars(options) | dict(arrays), {}
    # The paper's results have recorded these from the first release on, though it refuses them.
    always = ("neighbors", "interval", "correlated")
    for name in names:
        (kind, _, _, method, _), value = OPTIONS[name], values.get(name)
        if method in (None, options.method) or name in always:
            found[name] = None if value is None else kind.array(value) or kind.store(value)
    return found


def _check_method(method: str, given: Iterable[str], changed: Collection[str]) -> None:
    for name in changed if method == "paper" else given:
        if OPTIONS[name].method not in (None, method):
            reason = (
                "is not part of the paper's estimator, which takes each series alone and its "
                "samples as evenly spaced and alike. Use method='adaptive'."
                if method == "paper"
                else "needs method='paper', as the adaptive method chooses its own shrinkage."
            )
            raise ValueError(f"{name}= {reason}")
    if method == "adaptive" and "translation_invariant" in changed:
        raise ValueError(
            "The adaptive method averages over all shifts, so "
            "translation_invariant=False needs method='paper'."
        )


def _check_causal(values: Mapping[str, Any], usual: Mapping[str, Any]) -> None:
    taken = ("causal", "panel", "at", "extrapolate", "max_gap", "levels")
    reasons = {
        "fill_gaps": "cannot be off, as a forecast does not know if its own return will be missing",
        "interval": "bounds a smoothed estimate, and a forecast has no such bounds",
        "baseline": "is not taken by a forecast, but you can divide the returns by its root",
    }
    for name, value in values.items():
        if name not in taken and (OPTIONS[name].kind.array(value) or value != usual[name]):
            reason = reasons.get(name, "belongs to the smoother, which reads later returns too")
            raise ValueError(f"{name}= {reason}. Leave it out, or leave out causal=True.")


def _check_combination(options: Options, changed: Collection[str]) -> None:
    if "noise_from" in changed and not any(width > 1 for _, width in options.neighbors):
        raise ValueError(
            "noise_from='neighbors' compares cells, so it needs a window of more than one, as "
            "in neighbors={'lat': 5, 'lon': 5}, and the adaptive method."
        )
    if "noise_from" in changed and "span" in changed:
        raise ValueError(
            "span= widens the mean in time around which h is estimated, and "
            "noise_from='neighbors' takes that mean across cells. Leave it out."
        )
    if "predictors" in changed and options.neighbors:
        raise ValueError(
            "predictors= and neighbors= each predict the gaps in their own way, and do not "
            "combine. Leave one out, or give the dims of neighbors= as panel=."
        )
    of_the_mean = [name for name in ("variance", "pool", "neighbors", "panel") if name in changed]
    if "expectile" in changed and of_the_mean:
        raise ValueError(
            f"{of_the_mean[0]}= describes the mean or the noise around that, and expectile= "
            "smooths each series alone toward another curve. Leave one of them out."
        )
    if "max_gap" in changed and not (options.fill_gaps or "at" in changed):
        raise ValueError("max_gap= limits what is filled, so it needs fill_gaps=True or at=.")
    if "variance" in changed and (tuning := [name for name in changed if OPTIONS[name].tunes_h]):
        raise ValueError(
            f"{tuning[0]}= tunes the estimate of the variance function, but variance= "
            "says that it is known. Pass one of them, or variance=None."
        )
