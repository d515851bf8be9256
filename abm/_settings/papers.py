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
    brood=0.0,
    winter_survival=0.0,
).completed()
_BREEDING_AWAY = _WINTERING_AWAY.changed(migrant=Homes.model_construct(breeding="away", wintering="home"))


class TaylorNorris(Checked):
    d: Chance = 0.995
    d_prime: NotNegative = 5e-5
    delta: NotNegative = 1.01
    b_R: NotNegative = 2.0
    b_R_prime: NotNegative = 1e-4
    b_M: NotNegative = 3.0
    b_M_prime: NotNegative = 1e-4
    S: Chance = 0.6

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
    Q: Annotated[int, Domain(ge=0, le=1, whole=True)] = 1
    b_R: NotNegative = 1.0
    b_R_prime: NotNegative = 7.02e-6
    b_M: NotNegative = 1.0
    b_M_prime: NotNegative = 1.053e-5
    d_R: Chance = 0.7125
    d_R_prime: NotNegative = 5e-6
    d_M: Chance = 0.7125
    d_M_prime: NotNegative = 5e-6
    s_M: Chance = 0.95
    s_D: Chance = 0.95
    m_12: Chance = 0.05
    m_21: Chance = 0.05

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
    b: Number = -0.001
    S_I: Annotated[Several[Chance], _THREE] = (0.8, 0.89, 0.89)
    c: Annotated[Several[Number], _THREE] = (-0.2, 0.5, 0.2)
    d: Number = 0.0
    mu: Chance = 0.3


class _LiuMigrant(_LiuResident):
    c: Annotated[Several[Number], _THREE] = (0.2, 0.9, 0.6)
    d: Number = -0.0006


class Liu(Checked):
    resident: _LiuResident = Field(default_factory=_LiuResident)
    migrant: _LiuMigrant = Field(default_factory=_LiuMigrant)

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
