"""`envelope` on the flow line, beside GSP's totals. It takes about three minutes."""

import ocbac
from tests.benchmarks.harness import Ratio
from tests.problems.broken_run import QUESTION

#: By size, from the result files of github.com/biazhong/PPP, matched to the sizes by magnitude.
GSP = {20: 468_000, 50: 10_800_000, 128: 428_000_000}


def run():
    for size, studies in (20, 100), (50, 10):
        problem = ocbac.problems.flow_line(size)
        found = ocbac.evaluate(problem, macroreps=studies, rng=1, progress=False, **QUESTION)
        mean, error = found.mean_replications, found.mean_replications_se
        detail = f"{mean:,.0f} ± {error:,.0f}, in {found.mean_stages:.0f} rounds"
        yield Ratio(f"size {size}: replications over GSP's", mean / GSP[size], detail)
        work = f"size {size}: share of picks within δ"
        yield Ratio(work, found.pgs, f"{studies} studies")
