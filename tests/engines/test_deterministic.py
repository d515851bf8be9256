"""The deterministic engine against the papers' recursions, typed out here, and against their equilibria."""

from math import exp

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import abm

YEARS = 25
generated = settings(max_examples=40)
pytestmark = pytest.mark.filterwarnings("ignore:The start is so crowded")


def between(low, high):
    return st.integers(0, 1000).map(lambda step: low + (high - low) * step / 1000)


def path(scenario, season="breeding"):
    census = abm.simulate(scenario | {"engine": "deterministic"}, workers=1).census
    return census[census.season == season]


def start_with(residents, migrants):
    """A start of exactly these numbers, by genotype or (a single number) without one."""
    added = [
        {"strategy": strategy, "count": count} | ({"genotype": genotype} if len(numbers) == 3 else {})
        for strategy, numbers in (("resident", residents), ("migrant", migrants))
        for genotype, count in zip(("aa", "Aa", "AA"), numbers, strict=False)
    ]
    return {"size": 0, "add": added}


def assert_follows(census, expected):
    simulated = census[["residents", "migrants", "allele_frequency"][: len(expected[0])]].to_numpy()
    np.testing.assert_allclose(simulated, expected, rtol=1e-8, atol=1e-9)


def line(intercept, slope, number):
    return max(intercept - slope * number, 0.0)


@generated
@given(
    p=st.fixed_dictionaries(
        {
            "d": between(0.5, 1),
            "d_prime": between(0, 1e-4),
            "delta": between(0.5, 1.5),
            "b_R": between(1, 3),
            "b_R_prime": between(1e-5, 2e-4),
            "b_M": between(1, 3.5),
            "b_M_prime": between(1e-5, 2e-4),
            "S": between(0.2, 1),
        }
    ),
    R=st.integers(0, 9000),
    M=st.integers(1, 9000),
    scale=st.sampled_from([1.0, 0.5, 20.0]),
)
def test_taylor_and_norris_equations_2_1_to_2_4(p, R, M, scale):
    scenario = {
        "model": "taylor-norris",
        "years": YEARS,
        "scale": scale,
        "parameters": p,
        "start": start_with([R], [M]),
    }
    breeding, winter = [(R, M)], []
    for _ in range(YEARS):
        R *= line(p["b_R"], p["b_R_prime"] / scale, R)
        M *= line(p["b_M"], p["b_M_prime"] / scale, M) * p["S"]
        winter.append((R, M))
        N = (R + M) / scale
        R, M = R * line(p["d"], p["d_prime"], N), M * line(p["d"], p["delta"] * p["d_prime"], N)
        breeding.append((R, M))
    assert_follows(path(scenario), breeding)
    assert_follows(path(scenario, "winter"), winter)


def young_of(mothers, fathers, mates):
    """Mendelian random mating: the aa, Aa and AA young if each mother has one, by any of so many `mates`."""
    (a, A), (b, B) = ((each[0] + each[1] / 2, each[2] + each[1] / 2) for each in (mothers, fathers))
    return np.array([a * b, a * B + A * b, A * B]) / mates if mates else np.zeros(3)


def shared_breeding(R, M, migrate, p):
    """Equations A1 to A3."""
    N = R.sum() + M.sum()
    B_RR, B_M = line(p["b_R"], p["b_R_prime"], N), line(p["b_M"], p["b_M_prime"], N)
    young = B_RR * young_of(R, R, N) + B_M * (young_of(R, M, N) + young_of(M, R, N) + young_of(M, M, N))
    home = p["Q"] * R + (1 - migrate) * (1 - p["m_12"]) * young
    away = p["s_M"] * (p["Q"] * M + migrate * young)
    strays = p["s_D"] * p["m_12"] * (1 - migrate) @ young
    return (
        home * line(p["d_R"], p["d_R_prime"], home.sum()),
        away * line(p["d_M"], p["d_M_prime"], away.sum() + strays) * p["s_M"],
    )


def shared_winter(R, M, migrate, p):
    """Equations A4 to A6."""
    R_young = line(p["b_R"], p["b_R_prime"], R.sum()) * young_of(R, R, R.sum())
    M_young = line(p["b_M"], p["b_M_prime"], M.sum()) * young_of(M, M, M.sum())
    stayed, dispersed = p["Q"] * R + (1 - migrate) * (1 - p["m_12"]) * R_young, (1 - migrate) * p["m_21"] * M_young
    returned, born_at_home = p["s_M"] * (p["Q"] * M + migrate * M_young), migrate * R_young
    N = (stayed + p["s_D"] * dispersed + returned + born_at_home).sum()
    from_home, from_away = line(p["d_R"], p["d_R_prime"], N), line(p["d_M"], p["d_M_prime"], N)
    return (
        stayed * from_home + p["s_D"] * dispersed * from_away,
        (returned * from_away + born_at_home * from_home) * p["s_M"],
    )


by_genotype = st.lists(st.integers(0, 20000), min_size=3, max_size=3)


@pytest.mark.parametrize(("shared", "recursion"), [("breeding", shared_breeding), ("non-breeding", shared_winter)])
@pytest.mark.parametrize("Q", [0, 1])
@settings(generated, max_examples=25)
@given(
    p=st.fixed_dictionaries(
        {name: between(0.8, 2.5) for name in ("b_R", "b_M")}
        | {name: between(0.5, 1) for name in ("d_R", "d_M", "s_M", "s_D")}
        | {name: between(1e-6, 1.2e-5) for name in ("b_R_prime", "b_M_prime", "d_R_prime", "d_M_prime")}
        | {name: between(0, 1) for name in ("m_12", "m_21")}
    ),
    x=between(0, 1),
    h=between(0, 1),
    R=by_genotype,
    M=by_genotype,
)
def test_griswold_equations_A1_to_A6(shared, recursion, Q, p, x, h, R, M):
    p, M = p | {"Q": Q, "shared": shared}, [0, *M[1:]]
    scenario = {"model": "griswold", "years": YEARS, "parameters": p, "inheritance": {"x": x, "h": h}}
    census = path(scenario | {"start": start_with(R, M)})
    R, M, expected = np.array(R), np.array(M), []
    for _ in range(YEARS + 1):
        N = R.sum() + M.sum()
        expected.append((R.sum(), M.sum(), (R + M) @ [0, 0.5, 1] / N if N else np.nan))
        R, M = recursion(R, M, np.array([0, h * x, x]), p)
    assert_follows(census, expected)


liu_strategy = st.fixed_dictionaries(
    {
        "a": st.lists(between(0, 1.5), min_size=2, max_size=2),
        "b": between(-0.002, -0.0002),
        "S_I": st.lists(between(0.5, 1), min_size=3, max_size=3),
        "c": st.lists(between(-1, 2), min_size=3, max_size=3),
        "d": between(-0.001, 0),
        "mu": between(0, 1),
    }
)


@generated
@given(
    resident=liu_strategy,
    migrant=liu_strategy,
    p=between(0, 1),
    q=between(0, 1),
    R=st.integers(0, 900),
    M=st.integers(1, 900),
)
def test_liu_stage_recursion(resident, migrant, p, q, R, M):
    scenario = {
        "model": "liu",
        "years": YEARS,
        "parameters": {"resident": resident, "migrant": migrant},
        "inheritance": {"p": p, "q": q},
        "start": start_with([R], [M]),
    }
    rates, young, old = (resident, migrant), [R, M], [0, 0]
    breeding, winter = [(R, M)], []
    for _ in range(YEARS):
        N = sum(young) + sum(old)
        born_to = [
            young[i] * exp(s["a"][0] + s["b"] * N) + old[i] * exp(s["a"][1] + s["b"] * N) for i, s in enumerate(rates)
        ]
        juveniles = (p * born_to[0] + (1 - q) * born_to[1], (1 - p) * born_to[0] + q * born_to[1])
        winter.append([])
        for i, s in enumerate(rates):
            arrived = np.multiply((juveniles[i], young[i], old[i]), s["S_I"])
            survived = arrived / (1 + np.exp(-(np.array(s["c"]) + s["d"] * arrived.sum())))
            young[i], old[i] = survived[0] + (1 - s["mu"]) * survived[1], s["mu"] * survived[1] + survived[2]
            winter[-1].append(arrived.sum())
        breeding.append(np.add(young, old))
    assert_follows(path(scenario), breeding)
    assert_follows(path(scenario, "winter"), winter)


def liu(resident_d, migrant_d, true_to_type=1.0):
    keys = ("parameters.resident.d", "parameters.migrant.d", "inheritance.p", "inheritance.q")
    return dict(zip(keys, (resident_d, migrant_d, true_to_type, true_to_type), strict=True))


# Worked out from the papers' recursions, apart from this package: residents, migrants and allele frequency.
EQUILIBRIA = [
    ("taylor-norris", {"parameters.S": 0.4}, "winter", (6987.385, 0)),
    ("taylor-norris", {}, "winter", (5249.309, 2811.136)),
    ("taylor-norris", {"parameters.S": 0.9}, "winter", (0, 10958.32)),
    ("griswold-breeding", {"start.allele_frequency": 0}, "breeding", (18127.46, 0, 0)),
    ("griswold-breeding", {}, "breeding", (16254.23, 8685.164, 0.3399447)),
    ("griswold-non-breeding", {"start.allele_frequency": 0}, "breeding", (18127.46, 0, 0)),
    ("griswold-non-breeding", {}, "breeding", (5005.006, 13637.2, 0.7315228)),
    (
        "griswold-non-breeding",
        {"inheritance.x": 0.85, "parameters.m_21": 1.0},
        "breeding",
        (5508.444, 13292.81, 0.8620563),
    ),
    ("liu", liu(0, 0), "breeding", (0, 975.1895)),
    ("liu", {}, "breeding", (257.6892, 347.9422)),
    ("liu", liu(-0.0004, -0.001), "breeding", (187.2809, 266.3301)),
    ("liu", liu(0, 0, 0.7), "breeding", (290.2469, 538.396)),
    ("partial-migration", {}, "breeding", (257.6892, 347.9422, 0.5745115)),
]


@pytest.mark.parametrize(("preset", "changes", "season", "expected"), EQUILIBRIA)
def test_equilibria_to_six_figures(preset, changes, season, expected):
    scenario = abm.load_scenario(preset, changes | {"years": 6000, "record.every": 5999})
    last = path(scenario.to_dict(), season).iloc[-1]
    assert last[["residents", "migrants", "allele_frequency"][: len(expected)]].tolist() == pytest.approx(
        expected, rel=5e-7, abs=1e-9
    )


@pytest.mark.parametrize(
    ("changes", "share"), [(liu(0, 0), 1), ({}, 0.5745115), (liu(-4e-4, -1e-3), 0.5871332), (liu(0, 0, 0.7), 0.6062767)]
)
def test_the_winter_share_of_migrants_in_liu(changes, share):
    scenario = abm.load_scenario("liu", changes | {"years": 3000, "record.every": 2999})
    assert path(scenario.to_dict(), "winter").migrant_share.iloc[-1] == pytest.approx(share, rel=5e-7)


def test_the_default_start_is_the_equilibrium_in_whole_animals_and_scale_multiplies_it():
    start = path({"model": "griswold", "scale": 1000, "years": 0}).iloc[0]
    assert (start.residents, start.migrants) == pytest.approx((16254230, 8685164), rel=5e-7)
    assert start.residents % 1 == start.migrants % 1 == 0


def test_a_numeric_start_is_in_hardy_weinberg_proportions_whatever_the_scale():
    scenario = {"model": "griswold", "scale": 3, "years": 0, "start": {"size": 1000, "allele_frequency": 0.2}}
    classes = abm.simulate(scenario | {"engine": "deterministic", "record": {"classes": True}}, workers=1).classes
    counts = {(row.genotype, row.strategy): row["count"] for _, row in classes.iterrows() if row["count"]}
    assert counts == {("aa", "resident"): 640, ("Aa", "resident"): 160, ("Aa", "migrant"): 160, ("AA", "migrant"): 40}
