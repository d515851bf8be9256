"""The benchmark case as an ecologist would write it by hand: once in NumPy, and once in plain Mesa.

Both are Griswold's shared breeding ground at the default rates, and return the total of each breeding census.
"""

import mesa
import numpy as np

b_R, b_R_prime, b_M, b_M_prime = 1.0, 7.02e-6, 1.0, 1.053e-5
d_R, d_R_prime, d_M, d_M_prime = 0.7125, 5e-6, 0.7125, 5e-6
s_M, s_D, m_12 = 0.95, 0.95, 0.05


def with_numpy(starters, years, seed):
    rng = np.random.default_rng(seed)
    alleles = rng.binomial(2, 0.5, starters).astype(np.int8)
    migrant = rng.random(starters) < alleles / 2
    totals = [starters]
    for _ in range(years):
        adults = len(alleles)
        mates = rng.integers(adults, size=adults)
        broods = rng.poisson(np.where(migrant | migrant[mates], b_M - b_M_prime * adults, b_R - b_R_prime * adults))
        born = broods.sum()
        from_mother = rng.random(born) < np.repeat(alleles, broods) / 2
        from_father = rng.random(born) < np.repeat(alleles[mates], broods) / 2
        young = from_mother.astype(np.int8) + from_father
        young_migrant = rng.random(born) < young / 2

        stays = young_migrant | (rng.random(born) >= m_12)
        strays = rng.binomial(born - stays.sum(), s_D)
        alleles, migrant = np.concatenate([alleles, young[stays]]), np.concatenate([migrant, young_migrant[stays]])
        arrives = ~migrant | (rng.random(len(migrant)) < s_M)
        away, home = (migrant & arrives).sum() + strays, (~migrant).sum()
        survival = np.where(migrant, (d_M - d_M_prime * away) * s_M, d_R - d_R_prime * home)
        lives = arrives & (rng.random(len(migrant)) < survival)
        alleles, migrant = alleles[lives], migrant[lives]
        totals.append(len(alleles))
    return totals


class Bird(mesa.Agent):
    def __init__(self, model, alleles, newborn):
        super().__init__(model)
        self.alleles, self.newborn = alleles, newborn
        self.migrant = self.random.random() < alleles / 2

    def breed(self, breeders):
        mate, adults = self.random.choice(breeders), len(breeders)
        mean = b_M - b_M_prime * adults if self.migrant or mate.migrant else b_R - b_R_prime * adults
        for _ in range(self.model.rng.poisson(mean)):
            alleles = (self.random.random() < self.alleles / 2) + (self.random.random() < mate.alleles / 2)
            Bird(self.model, alleles, newborn=True)

    def autumn(self):
        if self.migrant and self.random.random() >= s_M:
            self.remove()
        elif self.migrant:
            self.model.away += 1
        elif self.newborn and self.random.random() < m_12:
            self.model.away += self.random.random() < s_D
            self.remove()
        else:
            self.model.home += 1

    def overwinter(self):
        self.newborn = False
        survival = (d_M - d_M_prime * self.model.away) * s_M if self.migrant else d_R - d_R_prime * self.model.home
        if self.random.random() >= survival:
            self.remove()


class Flock(mesa.Model):
    def __init__(self, starters, seed):
        super().__init__(rng=seed)
        for alleles in self.rng.binomial(2, 0.5, starters).tolist():
            Bird(self, alleles, newborn=False)

    def step(self):
        self.home = self.away = 0
        self.agents.do("breed", list(self.agents))
        self.agents.do("autumn")
        self.agents.do("overwinter")


def with_mesa(starters, years, seed):
    flock, totals = Flock(starters, seed), [starters]
    for _ in range(years):
        flock.step()
        totals.append(len(flock.agents))
    return totals
