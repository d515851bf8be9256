"""Each paper's parameters, in its own symbols, and the life cycle that they stand for in the general form."""

from typing import Annotated, Literal

from pydantic import Field

from abm._settings.checked import Chance, Checked, Domain, NotNegative, Number, Several
from abm._settings.custom import Custom
from abm._settings.labels import ByLabel
from abm._settings.rates import Form, formula
from abm._settings.routes import Homes

_WINTERING_AWAY = Custom.model_construct(
    patches=("home", "away"),
    resident=Homes.model_construct(breeding="home", wintering="home"),
    migrant=Homes.model_construct(breeding="home", wintering="away"),
    strays="die",
    brood=0.0,
    winter_survival=0.0,
).completed()
_BREEDING_AWAY = _WINTERING_AWAY.changed(migrant=Homes.model_construct(breeding="away", wintering="home"))


class TaylorNorris(Checked):
    d: Chance = 0.995
    """Residents survive the winter with the chance `d - d_prime * N`."""
    d_prime: NotNegative = 5e-5
    """How much each animal on the patch lowers winter survival."""
    delta: NotNegative = 1.01
    """Migrants survive the winter with the chance `d - delta * d_prime * N`."""
    b_R: NotNegative = 2.0
    """A resident's mean brood is `b_R - b_R_prime * N`."""
    b_R_prime: NotNegative = 1e-4
    """How much each breeder at home lowers a resident's brood."""
    b_M: NotNegative = 3.0
    """A migrant's mean brood is `b_M - b_M_prime * N`."""
    b_M_prime: NotNegative = 1e-4
    """How much each breeder away lowers a migrant's brood."""
    S: Chance = 0.6
    """The chance of surviving both journeys. It is applied once, in autumn."""

    def general(self) -> Custom:
        return _BREEDING_AWAY.changed(
            brood=ByLabel(
                summer_home=formula("linear", self.b_R, self.b_R_prime),
                summer_away=formula("linear", self.b_M, self.b_M_prime),
            ),
            summer_survival=ByLabel(juvenile=1.0, adult=0.0),
            autumn_survival=self.S,
            winter_survival=ByLabel(
                resident=formula("linear", self.d, self.d_prime),
                migrant=formula("linear", self.d, self.delta * self.d_prime),
            ),
        )


class Griswold(Checked):
    shared: Literal["breeding", "non-breeding"] = "breeding"
    """The season that both strategies spend together.

    With `"breeding"`, all breed at home and migrants winter away. With `"non-breeding"`, migrants breed away and all
    winter at home. Broods and winter survival then go by where an animal spent the summer, and not by its strategy. The
    residents' rates are for home, and the migrants' for away.
    """
    Q: Annotated[int, Domain(ge=0, le=1, whole=True)] = 1
    """It is 1 if adults live on after breeding, and 0 if they die."""
    b_R: NotNegative = 1.0
    """The mean brood of two residents is `b_R - b_R_prime * N`."""
    b_R_prime: NotNegative = 7.02e-6
    """How much each breeder on the patch lowers that brood."""
    b_M: NotNegative = 1.0
    """With a migrant as either parent, the mean brood is `b_M - b_M_prime * N`."""
    b_M_prime: NotNegative = 1.053e-5
    """How much each breeder on the patch lowers that brood."""
    d_R: Chance = 0.7125
    """Residents survive the winter with the chance `d_R - d_R_prime * N`."""
    d_R_prime: NotNegative = 5e-6
    """How much each animal on the patch lowers that chance."""
    d_M: Chance = 0.7125
    """Migrants survive the winter with the chance `d_M - d_M_prime * N`."""
    d_M_prime: NotNegative = 5e-6
    """How much each animal on the patch lowers that chance."""
    s_M: Chance = 0.95
    """The chance of surviving each of the two journeys."""
    s_D: Chance = 0.95
    """The chance of surviving dispersal."""
    m_12: Chance = 0.05
    """The chance that a resident juvenile disperses from home, and so is lost."""
    m_21: Chance = 0.05
    """The chance that a resident juvenile that was born away disperses to home. It acts only with shared non-breeding.
    """

    def general(self) -> Custom:
        brood_R, brood_M = formula("linear", self.b_R, self.b_R_prime), formula("linear", self.b_M, self.b_M_prime)
        winter_R, winter_M = formula("linear", self.d_R, self.d_R_prime), formula("linear", self.d_M, self.d_M_prime)
        both = (_WINTERING_AWAY if self.shared == "breeding" else _BREEDING_AWAY).changed(
            summer_survival=ByLabel(juvenile=1.0, adult=float(self.Q)),
            dispersal_survival=self.s_D,
            autumn_survival=self.s_M,
            spring_survival=self.s_M,
        )
        if self.shared == "breeding":
            return both.changed(
                brood=ByLabel(resident=ByLabel(mate_resident=brood_R, mate_migrant=brood_M), migrant=brood_M),
                dispersal=ByLabel(summer_home=self.m_12),
                winter_survival=ByLabel(resident=winter_R, migrant=winter_M),
            )
        return both.changed(
            brood=ByLabel(summer_home=brood_R, summer_away=brood_M),
            dispersal=ByLabel(summer_home=self.m_12, summer_away=self.m_21),
            winter_survival=ByLabel(summer_home=winter_R, summer_away=winter_M),
        )


_THREE = Field(min_length=3, max_length=3)


class _LiuResident(Checked):
    a: Annotated[Several[Number], Field(min_length=2, max_length=2)] = (0.9, 0.7)
    """For young and old mothers, the mean brood is `exp(a + b * N)`."""
    b: Number = -0.001
    """The slope of the brood, which is negative where crowding harms."""
    S_I: Annotated[Several[Chance], _THREE] = (0.8, 0.89, 0.89)
    """For juvenile, young and old animals, the chance of surviving the summer."""
    c: Annotated[Several[Number], _THREE] = (-0.2, 0.5, 0.2)
    """For juvenile, young and old animals, winter survival is `1 / (1 + exp(-(c + d * N)))`."""
    d: Number = 0.0
    """The slope of winter survival, which is negative where crowding harms."""
    mu: Chance = 0.3
    """The yearly chance that a young animal becomes old."""


class _LiuMigrant(_LiuResident):
    c: Annotated[Several[Number], _THREE] = (0.2, 0.9, 0.6)
    d: Number = -0.0006


class Liu(Checked):
    resident: _LiuResident = Field(default_factory=_LiuResident)
    """The residents' rates, whose slopes are the paper's and whose other defaults are our own."""
    migrant: _LiuMigrant = Field(default_factory=_LiuMigrant)
    """The migrants' rates, whose slopes are the paper's and whose other defaults are our own."""

    def general(self) -> Custom:
        stages = ("juvenile", "young", "old")

        def by_stage(form: Form, intercepts: tuple[float, ...], slope: float) -> ByLabel:
            return ByLabel(zip(stages[-len(intercepts) :], (formula(form, a, slope) for a in intercepts), strict=True))

        return _WINTERING_AWAY.changed(
            stages=stages,
            breeding_stages=stages[1:],
            brood=ByLabel({who: by_stage("exponential", own.a, own.b) for who, own in self}),
            summer_survival=ByLabel({who: ByLabel(zip(stages, own.S_I, strict=True)) for who, own in self}),
            winter_survival=ByLabel({who: by_stage("logistic", own.c, own.d) for who, own in self}),
            advance=ByLabel({who: own.mu for who, own in self}),
        )


Paper = TaylorNorris | Griswold | Liu
PAPERS: dict[str, type[Paper]] = {"taylor-norris": TaylorNorris, "griswold": Griswold, "liu": Liu}
