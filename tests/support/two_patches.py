"""Small life cycles of one's own, written in a line or two."""

import abm


def crowded(a, b):
    return {"form": "beverton-holt", "a": a, "b": b}


def logistic(a, b):
    return {"form": "logistic", "a": a, "b": b}


def by_strategy(resident, migrant):
    return {"resident": resident, "migrant": migrant}


def species(brood, winter, keys=(), *, breeds="home", **rates):
    """Migrants breed on the patch `breeds`, and winter on the other. `keys` are dotted."""
    parameters = {
        "patches": ["home", "away"],
        "resident": {"breeding": "home", "wintering": "home"},
        "migrant": {"breeding": breeds, "wintering": "home" if breeds == "away" else "away"},
        "strays": "die",
        "brood": brood,
        "winter_survival": winter,
    }
    written = {"model": "custom", "engine": "counts", "seed": 1, "parameters": parameters | rates}
    return abm.Scenario.from_dict(written).replace(dict(keys))


def three_stages(broods, summer, winter, slopes, journey, advance, keys=(), **rates):
    """Strategies that breed apart. `winter` holds their logits by stage, and `summer` is for young and old."""
    stages = ["first", "second", "adult"]
    winters = (
        {stage: logistic(a, slope) for stage, a in zip(stages, logits, strict=True)}
        for logits, slope in zip(winter, slopes, strict=True)
    )
    rates |= {"stages": stages, "breeding_stages": ["adult"], "advance": advance}
    rates |= {"summer_survival": dict(zip(("first", "default"), summer, strict=True))}
    rates |= {"autumn_survival": journey, "spring_survival": journey}
    return species(by_strategy(*broods), by_strategy(*winters), keys, breeds="away", **rates)


def griswold(keys=()):
    return abm.Scenario.from_dict({"model": "griswold", "engine": "counts", "seed": 1}).replace(dict(keys))


def run(scenario, keys=()):
    return abm.simulate(scenario.replace(dict(keys)), workers=1)
