"""Numbers that C and Python share. `csrc/generate.py` copies each, as ``OCBAC_`` and its name.

It runs this file before anything is built, so nothing may be imported here.
"""

#: The relative error that floating point alone can cause: four machine epsilons. Outputs are
#: constant if their standard deviation is at most this share of their mean's size.
ROUNDING = 4 * 2.0**-52
#: A simulator's own rounding moves paired differences by up to this share of its deviation.
NEGLIGIBLE_SPREAD = 1e-4
#: After this many equal outputs, the chance of another value is under 1% with 95% confidence
#: (Hanley and Lippman-Hand 1983, JAMA 249, 1743-1745).
RULE_OF_THREE_ROWS = 300
#: With fewer rows, a duel's radius is above its tolerance, whatever that is.
FEW_ROWS = 50
#: The largest jump that is allowed for in a constant output, in the others' standard deviations.
MAX_JUMP_SDS = 100
#: A pick of skewness g must outlast this many times g rows like its worst. It is the least that
#: keeps a lone lognormal, 0.06 deviations behind, from being guaranteed in over 6% of studies.
CHOSEN_TAIL_WEIGHT = 14
#: A double counts exactly up to 9e15.
MAX_REPLICATIONS = 1e15
#: Of a Pareto set. With more, nearly every design is in it.
MAX_OBJECTIVES = 8
