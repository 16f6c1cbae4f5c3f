"""The numbers that a user could read from a stored value. The releases recorded these."""

import numpy as np

AT = {"lot": "B", "x": 2}
SLOW_TEXTS_AND_TABLES = "notes", "chances", "tests", "pvalues"


def readings(value):
    found = {
        name: np.array(item, float)
        for name in dir(value)
        if not name.startswith("_") and name not in ("a", "b", *SLOW_TEXTS_AND_TABLES)
        for item in [getattr(value, name)]
        if isinstance(item, int | float) or getattr(item, "dtype", None) == np.float64
    }
    for name in "params", "coefficients", "weights", "shares":
        if isinstance(table := getattr(value, name, None), dict):
            found[name] = np.array(list(table.values()))
    if hasattr(value, "at"):
        value = value.at(AT)
    if hasattr(life := getattr(value, "distribution", value), "sf"):
        found["sf"] = life.sf([5, 30])
    if hasattr(value, "resolution"):
        found["band"] = np.array(list(value.confidence_interval(lambda life: life.sf(30))))
    if hasattr(value, "curve"):
        found["curve"] = value.curve([5, 30]).values
    if hasattr(value, "criterion"):
        found["logliks"] = np.array([row["loglik"] for row in value.to_records()])
    return found
