"""How many servers? A Ciw model, seeded in each call."""

import ciw
import numpy as np

import ocbac


def queue_cost(servers, seed):
    ciw.seed(seed)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(rate=1)],
        service_distributions=[ciw.dists.Exponential(rate=0.4)],
        number_of_servers=[servers],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(100)
    return servers + 4 * np.mean([each.waiting_time for each in simulation.get_all_records()])


simulator = ocbac.Simulator(queue_cost, [3, 4, 8], seed="int")
result = ocbac.select_best(simulator, budget=60, rng=1)
assert result.best == 4
print(result)
