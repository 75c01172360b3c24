"""Random instances and the paper's constructions."""

from lexnash.generators.constructions import Reduction, four_dm, gap, three_dm
from lexnash.generators.mallows import random

__all__ = ["Reduction", "four_dm", "gap", "random", "three_dm"]
