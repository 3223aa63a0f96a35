"""How often each method is right and what it costs, measured through `evaluate`."""

from ocbac._validation.audit import (
    anytime,
    bounds,
    confidence,
    duel,
    efficiency,
    promises,
    questions,
)
from ocbac._validation.runner import Part

PARTS = {
    "duel": Part("duel, for every question", duel.every_question),
    "confidence": Part("Every method, asked for P* = 0.95", confidence.at_pstar),
    "guarantees": Part("Guarantees given, and given wrongly", promises.guarantees),
    "race": Part("race and envelope against kn", anytime.against_kn),
    "untuned": Part("race against kn on random problems", anytime.on_random_problems),
    "hard": Part("race and envelope on ties, skew and rare events", anytime.on_hard_problems),
    "bounds": Part("Bounds that hold at every look", bounds.coverage),
    "limits": Part("Constraints and known costs", questions.constraints),
    "baseline": Part("A baseline", questions.baseline),
    "budget": Part("Every allocation rule, given a budget", confidence.at_a_budget),
    "standard": Part("ocba_t against socba on five standard problems", efficiency.standard),
    "random": Part("ocba_t against socba on random problems", efficiency.random),
    "binary": Part("ocba_t on 0/1 outputs", efficiency.binary),
    "paired": Part("ocba_t under common random numbers", efficiency.paired),
    "updating": Part("kn++ against kn", efficiency.updating),
}
