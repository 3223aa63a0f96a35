"""The selection methods, as frozen dataclasses that hold their own settings.

`select_best` takes either a name, such as ``"kn"``, or an instance, such as ``KN(c=2, m=3)``.
"""

from ocbac._model.method import Method
from ocbac.methods._allocation import Equal
from ocbac.methods._anytime import Envelope, Race
from ocbac.methods._ascent import Chernoff, Gradient, Greedy
from ocbac.methods._benchmarks import DAPI, SAPI
from ocbac.methods._duel import Duel
from ocbac.methods._ocba import OCBA, OCBA99, SOCBA, OCBAm, OCBAt
from ocbac.methods._search import Search
from ocbac.methods._sequential import KN, KNPlusPlus
from ocbac.methods._subset import Subset
from ocbac.methods._two_stage import NSGS, DudewiczDalal, Rinott

__all__ = [
    "DAPI",
    "KN",
    "NSGS",
    "OCBA",
    "OCBA99",
    "SAPI",
    "SOCBA",
    "Chernoff",
    "DudewiczDalal",
    "Duel",
    "Envelope",
    "Equal",
    "Gradient",
    "Greedy",
    "KNPlusPlus",
    "Method",
    "OCBAm",
    "OCBAt",
    "Race",
    "Rinott",
    "Search",
    "Subset",
]

# Pickles and messages then name the public home, which never moves.
for _name in __all__:
    globals()[_name].__module__ = __name__
