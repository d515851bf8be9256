"""Populations whose selection and drift are known without any of our theory."""

import math

import abm


def invasion(animals, s, share, **changes):
    """Two strategies that breed true, with a generation a year and Poisson young, so that Ne is `animals`."""
    size = {"scale": animals / 4950, "start.size": animals, "start.migrant_share": share}
    run = {"engine": "counts", "seed": 1, "stop.lost": "either", "parameters.S": 2 / 3 * math.exp(s)}
    return abm.load_scenario("transient-invasion", size | run | changes)


def long_lived(animals, share, resident_survival, migrant_survival, inheritance="maternal"):
    """Whatever their adults' survival, both strategies just replace themselves among so many animals."""
    survival = {"resident": resident_survival, "migrant": migrant_survival}
    parameters = {
        "patches": ["home", "away"],
        "stages": ["young", "adult"],
        "resident": {"breeding": "home", "wintering": "home"},
        "migrant": {"breeding": "home", "wintering": "away"},
        "brood": {name: {"form": "beverton-holt", "a": 6 * (1 - p), "b": 2 / animals} for name, p in survival.items()},
        "winter_survival": {"young": 0.5, "adult": survival},
    }
    start = {"size": animals, "migrant_share" if inheritance == "maternal" else "allele_frequency": share}
    return abm.Scenario.from_dict(
        {"model": "custom", "parameters": parameters, "inheritance": {"kind": inheritance}, "start": start}
    )
