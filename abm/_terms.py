"""The fixed words of the biology, and the numbers that stand for them in arrays."""

STRATEGIES = ("resident", "migrant")
RESIDENT, MIGRANT = 0, 1
GENOTYPES = ("aa", "Aa", "AA")
SEXES = ("female", "male")
FEMALE, MALE = 0, 1
NEWBORN = 0  # the first stage, which lasts until an animal's first spring

# The two halves of the year, each named for the census that opens it.
CENSUSES = ("breeding", "winter")
BREEDING, WINTER = 0, 1

SWITCHES = ("to_resident", "to_migrant")  # [strategy]: the rate that leads to it

ALTERNATIVE, BASELINE = "alternative", "baseline"  # a column of the results, and its value for the scenario itself
