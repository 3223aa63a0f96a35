"""The ten-node network again, from its docstring: a SimPy process for each customer."""

import math

import numpy as np
import simpy

MASK, GAMMA = 2**64 - 1, 0x9E3779B97F4A7C15
COMMON = -1


def mix(z):
    z = ((z ^ z >> 30) * 0xBF58476D1CE4E5B9) & MASK
    z = ((z ^ z >> 27) * 0x94D049BB133111EB) & MASK
    return z ^ z >> 31


def words(seed, design, replication):
    """The 64-bit words that a compiled model draws in the first study."""
    state = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])
    for index in (0, design, replication):
        state = mix((state + (index + 2) * GAMMA) & MASK)
    while True:
        state = (state + GAMMA) & MASK
        yield mix(state)


def uniforms(seed, design, replication):
    return ((word >> 11) / 2**53 for word in words(seed, design, replication))


def simulate(buffers, draw):
    """The throughput, and how often customers were lost, blocked and interrupted."""
    env, departures = simpy.Environment(), []
    seen = {"lost": 0, "blocked": 0, "interrupted": 0}
    places = [simpy.Resource(env, size + (node < 8)) for node, size in enumerate(buffers)]
    servers = [simpy.Resource(env) for _ in range(8)]
    shared = simpy.PreemptiveResource(env)

    def customer(route, place, work):
        for node, following, duration in zip(route, route[1:], work, strict=False):
            with servers[node].request() as turn:
                yield turn
                yield env.timeout(duration)
                next_place = places[following].request()
                seen["blocked"] += not next_place.triggered
                yield next_place
            places[node].release(place)
            place = next_place
        left, arrived = work[2] / 4, env.now
        while left:
            with shared.request(priority=(route[2], arrived)) as turn:
                started = None
                try:
                    yield turn
                    started = env.now
                    yield env.timeout(left)
                    left = 0
                except simpy.Interrupt:
                    left -= 0 if started is None else env.now - started
                    seen["interrupted"] += 1
        places[route[2]].release(place)
        departures.append(env.now)

    def arrive(entry, second_class):
        work = [1 + 6 * draw() for _ in range(3)]
        route = [entry, (4 if entry < 2 else 6) + second_class, 8 + second_class]
        if places[entry].count == places[entry].capacity:
            seen["lost"] += 1
        else:
            env.process(customer(route, places[entry].request(), work))

    def class_1(entry):
        while True:
            yield env.timeout(2 + 16 * draw())
            arrive(entry, False)

    def class_2():
        while True:
            yield env.timeout(-math.log(1 - draw()) / 0.48)
            arrive(int(4 * draw()), True)

    for source in (*map(class_1, range(4)), class_2()):
        env.process(source)
    while len(departures) < 125:
        env.step()
    return 100 / (departures[124] - departures[24]), seen
