/* The ten-node network of Chen, Chen and Dai (1996), as an event simulation. It is a
 * reconstruction; `ocbac.problems.network` lists what is the paper's and what is assumed.
 *
 *     nodes 0, 1:  class 1 -> 4,  class 2 -> 5      nodes 4, 6 -> 8  \  one server,
 *     nodes 2, 3:  class 1 -> 6,  class 2 -> 7      nodes 5, 7 -> 9  /  8 before 9
 *
 * Numbers are drawn only at arrivals, which no design affects, and a customer carries its own
 * service times. So under common random numbers every design meets the very same customers.
 *
 * The shipped means depend on every detail here: python -m
 * ocbac._validation.reproduce.network_means */
#include <math.h>
#include <string.h>

#include "problem.h"

enum { NODES = 10, ENTRIES = 4, URGENT = 8, ORDINARY = 9, NOBODY = -1 };
enum { WARM_UP = 25, MEASURED = 100 }; /* departures */
enum { RING = 32 };                    /* more than any node can hold */
/* After the nodes' clocks: class 1 at each entry, then the four Poisson streams as one. */
enum { CLASS_1_CLOCKS = NODES, CLASS_2_CLOCK = NODES + ENTRIES, CLOCKS = 16 };

typedef struct {
    double service[3]; /* by stage */
    int class_offset;  /* 0 for class 1, 1 for class 2 */
} customer;

typedef struct {
    customer line[RING]; /* the first is in service, blocked or interrupted */
    unsigned first, count, capacity;
    int blocked[2]; /* the nodes that wait for a place here, longest first */
} node;

typedef struct {
    node nodes[NODES];
    double now, due[CLOCKS];
    uint64_t keys[CLOCKS];
} network;

/* Positive doubles order as their bits do. With the clock's number in the lowest four, the next
 * event is one integer minimum, found without a branch. */
static inline void set_clock(network *net, int clock, double due) {
    uint64_t bits;
    memcpy(&bits, &due, sizeof bits);
    net->due[clock] = due;
    net->keys[clock] = bits / CLOCKS * CLOCKS + (uint64_t)clock;
}

static inline int advance_to_next_event(network *net) {
    uint64_t soonest = net->keys[0];
    for (int i = 1; i <= CLASS_2_CLOCK; i++) {
        soonest = net->keys[i] < soonest ? net->keys[i] : soonest;
    }
    int clock = (int)(soonest % CLOCKS);
    net->now = net->due[clock];
    return clock;
}

static inline customer *first_at(network *net, int at) {
    return &net->nodes[at].line[net->nodes[at].first % RING];
}

/* Serve the first in line, if there is one and the server is theirs. */
static inline void serve(network *net, int at) {
    bool idle = net->nodes[at].count == 0 || (at == ORDINARY && net->nodes[URGENT].count > 0);
    set_clock(net, at, idle ? INFINITY : net->now + first_at(net, at)->service[at / ENTRIES]);
}

static inline void join(network *net, int at, const customer *newcomer) {
    node *here = &net->nodes[at];
    here->line[(here->first + here->count) % RING] = *newcomer;
    if (here->count++ > 0) return;
    if (at == URGENT && net->due[ORDINARY] < INFINITY) {
        first_at(net, ORDINARY)->service[2] = net->due[ORDINARY] - net->now;
        set_clock(net, ORDINARY, INFINITY);
    }
    serve(net, at);
}

/* The first in line leaves. Its place goes to a blocked customer, whose place may do the same. */
static inline void vacate(network *net, int at) {
    while (true) {
        node *here = &net->nodes[at];
        here->first++;
        here->count--;
        serve(net, at);
        int upstream = here->blocked[0];
        if (upstream == NOBODY) return;
        here->blocked[0] = here->blocked[1];
        here->blocked[1] = NOBODY;
        join(net, at, first_at(net, upstream));
        at = upstream;
    }
}

static inline void pass_on(network *net, int at) {
    static const int CLASS_1_GOES_TO[URGENT] = {4, 4, 6, 6, 8, 8, 8, 8};
    const customer *served = first_at(net, at);
    int to = CLASS_1_GOES_TO[at] + served->class_offset;
    node *next = &net->nodes[to];
    if (next->count < next->capacity) {
        join(net, to, served);
        vacate(net, at);
    } else {
        next->blocked[next->blocked[0] != NOBODY] = at;
        set_clock(net, at, INFINITY);
    }
}

static inline void schedule_arrival(network *net, int clock, ocbac_stream *stream) {
    double u = ocbac_stream_uniform(stream);
    double gap = clock == CLASS_2_CLOCK ? -log(1 - u) / ((double)ENTRIES * 0.12) : 2 + 16 * u;
    set_clock(net, clock, net->now + gap);
}

static inline void arrive(network *net, int clock, ocbac_stream *stream) {
    customer newcomer = {.class_offset = clock == CLASS_2_CLOCK};
    int at = clock - CLASS_1_CLOCKS;
    if (newcomer.class_offset) at = (int)((double)ENTRIES * ocbac_stream_uniform(stream));
    for (int stage = 0; stage < 3; stage++) {
        newcomer.service[stage] = 1 + 6 * ocbac_stream_uniform(stream);
    }
    newcomer.service[2] /= (double)ENTRIES;
    schedule_arrival(net, clock, stream);
    if (net->nodes[at].count < net->nodes[at].capacity) join(net, at, &newcomer);
}

/* Parameters: the ten buffer sizes. The output is the throughput after the warm-up. */
double ocbac_network(const ocbac_problem *problem, int64_t design, int64_t replication,
                     ocbac_stream *stream) {
    const double *buffers = problem->parameters + problem->starts[design];
    ocbac_stream_seek(stream, stream->crn ? OCBAC_COMMON : design, replication);
    network net;
    net.now = 0;
    for (int at = 0; at < NODES; at++) {
        node *here = &net.nodes[at];
        here->first = here->count = 0;
        here->capacity = (unsigned)buffers[at] + (at < URGENT); /* a server of its own holds one */
        here->blocked[0] = here->blocked[1] = NOBODY;
        set_clock(&net, at, INFINITY);
    }
    for (int clock = CLASS_1_CLOCKS; clock <= CLASS_2_CLOCK; clock++) {
        schedule_arrival(&net, clock, stream);
    }

    double warm = 0;
    for (int departures = 0; departures < WARM_UP + MEASURED;) {
        int clock = advance_to_next_event(&net);
        if (clock >= NODES) {
            arrive(&net, clock, stream);
        } else if (clock < URGENT) {
            pass_on(&net, clock);
        } else {
            vacate(&net, clock);
            if (clock == URGENT) serve(&net, ORDINARY);
            if (++departures == WARM_UP) warm = net.now;
        }
    }
    return (double)MEASURED / (net.now - warm);
}
