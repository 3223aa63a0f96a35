"""The experiments of the five papers, rerun through `evaluate` and `compare`."""

from ocbac._validation.reproduce import budgets, kim_nelson, queue, slippage, speed_ups
from ocbac._validation.runner import Part

EXPERIMENTS = {
    "1996": Part("Chen, Chen and Dai 1996: the queue", queue.paper_1996),
    "network": Part("Chen, Chen and Dai 1996: the network, reconstructed", speed_ups.network),
    "1997": Part("Chen, Chen, Dai and Yücesan 1997: the queue", queue.paper_1997),
    "1999": Part("Chen, Chen, Lin and Yücesan 1999: asymptotic OCBA", budgets.paper_1999),
    "2001": Part("Kim and Nelson 2001: the fully sequential procedure", kim_nelson.paper_2001),
    "2006": Part("Chen, He and Fu 2006: dynamic allocation", budgets.paper_2006),
    "slippage": Part("Each procedure with a proof, in its hardest case", slippage.slippage),
}
