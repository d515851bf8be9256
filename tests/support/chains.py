"""Exact times to a loss, from Markov chains over the numbers of residents and migrants. They use none of our tables."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

import abm


@dataclass(frozen=True)
class Annuals:
    """Two maternal lines that crowd each other's broods, winter apart, and live for one year."""

    brood: tuple[float, float]  # a / (1 + b N)
    resident: tuple[float, float]  # winter survival is logistic in a + b N
    migrant: tuple[float, float]
    start: tuple[int, int]
    frost: tuple[float, float] = (0.0, 1.0)  # its yearly chance, and its factor on the residents' winter survival
    most: int = 90  # of one line, at breeding

    def scenario(self, **changes):
        winter = {who: {"form": "logistic", "a": a, "b": b} for who, (a, b) in self._winters.items()}
        parameters = {
            "patches": ["home", "away"],
            "resident": {"breeding": "home", "wintering": "home"},
            "migrant": {"breeding": "home", "wintering": "away"},
            "brood": {"form": "beverton-holt", "a": self.brood[0], "b": self.brood[1]},
            "summer_survival": {"juvenile": 1.0, "adult": 0.0},
            "winter_survival": winter,
        }
        frost = {"chance": self.frost[0], "factor": self.frost[1], "patches": ["home"]}
        written = {
            "model": "custom",
            "engine": "counts",
            "seed": 1,
            "inheritance": {"kind": "maternal"},
            "parameters": parameters,
            "start": {"size": sum(self.start), "migrant_share": self.start[1] / sum(self.start)},
            "environment": {"catastrophes": {"frost": frost} if self.frost[0] else {}},
        }
        return abm.Scenario.from_dict(written).replace(changes)

    @property
    def _winters(self):
        return {"resident": self.resident, "migrant": self.migrant}

    def _next_numbers(self):
        """For each line, [residents and migrants now, from 1 up; its number next year, from 0 up]."""
        numbers, young = np.arange(self.most + 1), np.arange(4 * self.most)
        now = [each.ravel() for each in np.meshgrid(numbers[1:], numbers[1:], indexing="ij")]
        brood = self.brood[0] / (1 + self.brood[1] * sum(now))
        for own, (who, (a, b)) in zip(now, self._winters.items(), strict=True):
            chance, factor = self.frost if who == "resident" else (0.0, 1.0)
            survivors = sum(
                share * stats.binom.pmf(numbers, young[:, None], by * special.expit(a + b * young)[:, None])
                for share, by in ((1 - chance, 1), (chance, factor))
            )
            later = stats.poisson.pmf(young, (own * brood)[:, None]) @ survivors
            yield later / later.sum(axis=1, keepdims=True)

    def losses(self, years=1500):
        """[year, who is left: residents, migrants or neither]: the chance of the first loss. And what is left after."""
        residents, migrants = self._next_numbers()
        r, m = residents[:, 0], migrants[:, 0]
        endings, lost = np.array([(1 - r) * m, r * (1 - m), r * m]), np.zeros((years + 1, 3))
        now = np.zeros((self.most, self.most))
        now[self.start[0] - 1, self.start[1] - 1] = 1
        for year in range(1, years + 1):
            lost[year] = endings @ now.ravel()
            now = (residents[:, 1:].T * now.ravel()) @ migrants[:, 1:]
        return lost, now.sum(), endings @ now.ravel() / now.sum()

    def exact(self, years=50):
        """The mean years to a loss, and the chance that migrants are left. Losses must be steady within `years`."""
        lost, left, rates = self.losses(years)
        mean = lost.sum(axis=1) @ np.arange(years + 1) + left * (years + 1 / rates.sum())
        return mean, lost[:, 1].sum() + left * rates[1] / rates.sum()


SMALL = Annuals((2.5, 0.02), (0.8, -0.03), (0.7, -0.03), (12, 12), most=50)
RARE = Annuals((3.0, 0.008), (0.8, -0.012), (0.6, -0.01), (35, 35))
RARER = Annuals((4.0, 0.005), (1.0, -0.02), (1.2, -0.025), (30, 30), most=80)
