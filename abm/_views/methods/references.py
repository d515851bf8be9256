"""The works that the methods may cite. A report lists just those that its own methods do."""

import re
from typing import NamedTuple


class Reference(NamedTuple):
    cited_as: str  # the names that stand before the year in a sentence
    year: int
    authors: str
    title: str
    source: str
    doi: str = ""


# fmt: off
_WORKS = (
    Reference(
        "Barton, Etheridge and Véber", 2017, "Barton, N. H., Etheridge, A. M. and Véber, A.",
        "The infinitesimal model: definition, derivation, and implications",
        "Theoretical Population Biology 118: 50–73", "10.1016/j.tpb.2017.06.001",
    ),
    Reference(
        "Bonett and Price", 2012, "Bonett, D. G. and Price, R. M.",
        "Adjusted Wald confidence interval for a difference of binomial proportions based on paired data",
        "Journal of Educational and Behavioral Statistics 37: 479–488", "10.3102/1076998611411915",
    ),
    Reference(
        "Caswell", 2001, "Caswell, H.",
        "Matrix Population Models: Construction, Analysis, and Interpretation", "Second edition, Sinauer",
    ),
    Reference(
        "Clopper and Pearson", 1934, "Clopper, C. J. and Pearson, E. S.",
        "The use of confidence or fiducial limits illustrated in the case of the binomial",
        "Biometrika 26: 404–413", "10.1093/biomet/26.4.404",
    ),
    Reference(
        "Cox and Lewis", 1966, "Cox, D. R. and Lewis, P. A. W.",
        "The Statistical Analysis of Series of Events", "Methuen",
    ),
    Reference(
        "Dunn", 1961, "Dunn, O. J.",
        "Multiple comparisons among means",
        "Journal of the American Statistical Association 56: 52–64", "10.1080/01621459.1961.10482090",
    ),
    Reference(
        "Geritz et al.", 1998, "Geritz, S. A. H., Kisdi, É., Meszéna, G. and Metz, J. A. J.",
        "Evolutionarily singular strategies and the adaptive growth and branching of the evolutionary tree",
        "Evolutionary Ecology 12: 35–57", "10.1023/A:1006554906681",
    ),
    Reference(
        "Griswold, Taylor and Norris", 2010, "Griswold, C. K., Taylor, C. M. and Norris, D. R.",
        "The evolution of migration in a seasonal environment",
        "Proceedings of the Royal Society B 277: 2711–2720", "10.1098/rspb.2010.0550",
    ),
    Reference("Hall", 1992, "Hall, P.", "The Bootstrap and Edgeworth Expansion", "Springer"),
    Reference(
        "Harris et al.", 2020, "Harris, C. R., Millman, K. J., van der Walt, S. J. et al.",
        "Array programming with NumPy", "Nature 585: 357–362", "10.1038/s41586-020-2649-2",
    ),
    Reference("Harris", 1963, "Harris, T. E.", "The Theory of Branching Processes", "Springer"),
    Reference(
        "Huber and Kim", 1996, "Huber, G. A. and Kim, S.",
        "Weighted-ensemble Brownian dynamics simulations for protein association reactions",
        "Biophysical Journal 70: 97–110", "10.1016/S0006-3495(96)79552-8",
    ),
    Reference(
        "Kaplan and Meier", 1958, "Kaplan, E. L. and Meier, P.",
        "Nonparametric estimation from incomplete observations",
        "Journal of the American Statistical Association 53: 457–481", "10.1080/01621459.1958.10501452",
    ),
    Reference(
        "Kimura", 1964, "Kimura, M.",
        "Diffusion models in population genetics", "Journal of Applied Probability 1: 177–232", "10.2307/3211856",
    ),
    Reference(
        "Lam, Pitrou and Seibert", 2015, "Lam, S. K., Pitrou, A. and Seibert, S.",
        "Numba: a LLVM-based Python JIT compiler",
        "Proceedings of the Second Workshop on the LLVM Compiler Infrastructure in HPC", "10.1145/2833157.2833162",
    ),
    Reference(
        "Liu, Zhang and Coulson", 2025, "Liu, J., Zhang, Z. and Coulson, T.",
        "Seasonal density-dependence can select for partial migrants in migratory species",
        "Ecological Monographs 95: e70009", "10.1002/ecm.70009",
    ),
    Reference(
        "Sample et al.", 2018, "Sample, C., Fryxell, J. M., Bieri, J. A. et al.",
        "A general modeling framework for describing spatially structured population dynamics",
        "Ecology and Evolution 8: 493–508", "10.1002/ece3.3685",
    ),
    Reference(
        "Singh and Leonardsson", 2014, "Singh, N. J. and Leonardsson, K.",
        "Partial migration and transient coexistence of migrants and residents in animal populations",
        "PLoS ONE 9: e94750", "10.1371/journal.pone.0094750",
    ),
    Reference(
        "Taylor and Norris", 2007, "Taylor, C. M. and Norris, D. R.",
        "Predicting conditions for migration: effects of density dependence and habitat quality",
        "Biology Letters 3: 280–283", "10.1098/rsbl.2007.0053",
    ),
    Reference(
        "ter Hoeven et al.", 2025, "ter Hoeven, E., Kwakkel, J., Hess, V. et al.",
        "Mesa 3: agent-based modeling with Python in 2025",
        "Journal of Open Source Software 10: 7668", "10.21105/joss.07668",
    ),
    Reference("van Kampen", 1992, "van Kampen, N. G.", "Stochastic Processes in Physics and Chemistry", "Elsevier"),
)
# fmt: on


def cited_in(text: str) -> list[Reference]:
    """In the order of the alphabet."""
    return [work for work in _WORKS if re.search(rf"\b{re.escape(work.cited_as)} \(?{work.year}\)", text)]
