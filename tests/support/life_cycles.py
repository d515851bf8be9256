"""Generated life cycles of one's own, with every feature that all three engines have."""

from hypothesis import assume, strategies as st

import abm


def tenths(low, high):
    return st.integers(round(10 * low), round(10 * high)).map(lambda number: number / 10)


def formula(form, a, b):
    return st.fixed_dictionaries({"form": st.just(form), "a": a, "b": b, "theta": st.sampled_from([1, 0.5, 2])})


# The slopes suit about a thousand animals.
CHANCES = st.one_of(
    tenths(0.5, 1),
    formula("linear", tenths(0.8, 1.2), st.sampled_from([2e-5, 5e-5])),
    formula("logistic", tenths(0.5, 2), st.sampled_from([-2e-4, -5e-4])),
    formula("beverton-holt", tenths(0.7, 1), st.just(1e-4)),
)
BROODS = st.one_of(
    tenths(0.3, 1.5),
    formula("linear", tenths(1, 2), st.just(1e-4)),
    formula("exponential", tenths(0, 1), st.just(-3e-4)),
    formula("beverton-holt", tenths(1, 3), st.just(5e-4)),
)
SWITCHES = st.one_of(tenths(0, 0.2), formula("logistic", tenths(-3, -1), st.just(5e-4)))
UNREST = {"key": "parameters.dispersal", "kind": "step", "year": 2, "to": 0.5}


def by(sorts, leaves):
    """A rate that may differ by one sort of label, or by two."""

    def branches(inner):
        return st.sampled_from(sorts).flatmap(
            lambda sort: st.fixed_dictionaries(dict.fromkeys([sort, "default"], inner))
        )

    return st.one_of(leaves, branches(leaves), branches(branches(leaves)))


@st.composite
def life_cycles(draw):
    patches = ["home", "away", "far"][: draw(st.integers(2, 3))]
    stages = ["first", "second", "third", "fourth"][: draw(st.integers(2, 4))]
    sexes, place = draw(st.integers(1, 2)), st.sampled_from(patches)
    labels = ["migrant", stages[-1], "summer_home"]
    of_any = labels + ["male"] * (sexes == 2)
    parameters = {
        "patches": patches,
        "stages": stages,
        "breeding_stages": stages[draw(st.integers(1, len(stages) - 1)) :],
        "resident": {"breeding": "home", "wintering": "home"},
        "migrant": draw(st.fixed_dictionaries({"breeding": place, "wintering": place})),
        "strays": "die",
        "year_round": draw(st.sampled_from([["home"], patches])),
        "dispersal_to": {patch: draw(place) for patch in patches},
        "brood": draw(by([*labels, "mate_migrant"], BROODS)),
        "winter_survival": draw(by([*of_any, "winter_home"], CHANCES)),
        "summer_survival": draw(by(of_any, CHANCES)),
        "dispersal": draw(tenths(0, 0.4)),
        "dispersal_survival": draw(CHANCES),
        "autumn_survival": draw(by(of_any[1:], CHANCES)),
        "spring_survival": draw(by(of_any[1:], CHANCES)),
        "advance": draw(CHANCES),
    }
    inheritance = draw(
        st.fixed_dictionaries({"kind": st.just("one-locus"), "x": tenths(0.5, 1), "h": tenths(0, 1)})
        | st.fixed_dictionaries({"kind": st.just("maternal"), "p": tenths(0.5, 1), "q": tenths(0.5, 1)})
    )
    mating = {"sexes": 2, "male_share": draw(tenths(0.3, 0.7)), "migration": {"male": draw(tenths(0, 1))}}
    written = {
        "model": "custom",
        "years": 4,
        "seed": draw(st.integers(0, 10**6)),
        "parameters": parameters,
        "inheritance": inheritance | {"mutation": draw(tenths(0, 0.1))},
        "mating": mating if sexes == 2 else {},
        "switching": {name: draw(by(of_any[1:], SWITCHES)) for name in ("to_migrant", "to_resident")},
        "carry_over": {name: draw(st.sampled_from([0, 2e-4, 5e-4])) for name in ("resident", "migrant")},
        "environment": {"changes": draw(st.sampled_from([{}, {"unrest": UNREST}]))},
        "start": {"size": 1000},
    }
    try:
        return abm.Scenario.from_dict(written)
    except abm.ScenarioError as error:
        assume("applies to no such animal" not in str(error) and "nobody can switch" not in str(error))
        raise
