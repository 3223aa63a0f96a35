"""How many tellers should a bank put on? Each costs money, and so does a customer's wait."""

import numpy as np

import ocbac


def daily_cost(tellers, rng):
    """One day of 200 customers, who arrive a minute apart and take three minutes on average."""
    arrivals = rng.exponential(1.0, 200).cumsum()
    free_at, waiting = np.zeros(tellers), 0.0
    for arrival, service in zip(arrivals, rng.exponential(3.0, 200), strict=True):
        teller = free_at.argmin()
        start = max(arrival, free_at[teller])
        free_at[teller] = start + service
        waiting += start - arrival
    return 60 * tellers + 0.5 * waiting


result = ocbac.select_best(daily_cost, designs=[3, 4, 5, 6, 7], within=10, rng=1)
print(result.summary())
