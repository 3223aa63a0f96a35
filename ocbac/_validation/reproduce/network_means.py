"""Estimate the network's true means, and write the file that ships them.

    python -m ocbac._validation.reproduce.network_means

takes about two CPU-minutes. All designs share their random numbers, which sharpens the ranking.
"""

import numpy as np

from ocbac.problems._network import MEANS_FILE, Network, buffer_sizes

FOR_EVERY_DESIGN, FOR_CONTENDERS = 2_000, 100_000
#: The contenders' first estimates are at least this fraction of the largest.
CONTENDING = 0.98


def estimate(network: Network, design: int, replications: int) -> tuple[float, float, int]:
    outputs = network._reference_outputs(design, replications)
    return float(outputs.mean()), float(outputs.std(ddof=1)), replications


def main() -> None:
    network = Network()
    rows = [estimate(network, design, FOR_EVERY_DESIGN) for design in range(len(network.designs))]
    means = np.array([mean for mean, *_ in rows])
    for design in np.flatnonzero(means >= CONTENDING * means.max()).tolist():
        rows[design] = estimate(network, design, FOR_CONTENDERS)
    lines = ["buffers,mean,sd,replications"]
    for buffers, (mean, sd, replications) in zip(buffer_sizes(), rows, strict=True):
        lines.append(f"{' '.join(map(str, buffers))},{mean:.6f},{sd:.6f},{replications}")
    MEANS_FILE.write_text("\n".join(lines) + "\n", encoding="ascii", newline="\n")


if __name__ == "__main__":
    main()
