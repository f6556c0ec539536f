"""Telling whether files spell the same unit."""

import re
from collections import Counter
from collections.abc import Hashable

import xarray as xr

from xddwf._archives.parts import Parts, first_few
from xddwf._labelled.warning import warn


def check_units(parts: Parts, name: Hashable) -> None:
    """Refuse files that give the variable `name` in different units."""
    said = {path: unit_of(part.variables[name]) for path, part in parts.items()}
    units = {path: unit for path, unit in said.items() if unit}
    if not units:
        return
    (first, ours), *others = units.items()
    for path, theirs in others:
        if powers(ours) != powers(theirs):
            raise ValueError(
                f"{first} and {path} give {name} in different units, {ours!r} and {theirs!r}. "
                "Convert them first."
            )
    if silent := [path for path in said if path not in units]:
        warn(f"{name} has no units in {first_few(silent)}. They are taken to be {ours!r}.")


def unit_of(variable: xr.Variable) -> str:
    """Return the unit as it is spelled, or nothing."""
    return str(variable.attrs.get("units", "")).strip()


def powers(unit: str) -> Counter[str]:
    """Return the power of each symbol, which "W/m2", "W m-2" and "W m**-2" share."""
    factor = re.compile(r"(/?)\s*([^\s\d/.*^+-]+)(?:\^|\*\*)?([-+]?\d+)?[\s.*]*")
    unit = re.sub(r"/\s*\(([^()/]*)\)", lambda divisor: "/" + "/".join(divisor[1].split()), unit)
    if factor.sub("", unit) or "(" in unit:
        return Counter([unit])
    spellings = {
        "K": "kelvin Kelvin degK",
        "degC": "degree_Celsius degrees_Celsius degree_C degrees_C celsius Celsius °C",
        "%": "percent",
        "m": "meter meters metre metres",
        "s": "sec second seconds",
        "h": "hr hour hours",
        "d": "day days",
        "hPa": "mbar millibar millibars",
    }
    found: Counter[str] = Counter()
    for slash, word, power in factor.findall(unit):
        symbol = next((key for key, words in spellings.items() if word in words.split()), word)
        found[symbol] += int(power or 1) * (-1 if slash else 1)
    return found
