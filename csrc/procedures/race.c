/* Elimination by betting. Each round takes one observation of every survivor. The bet against
 * design j is on
 *
 *     d = x_j - sum of p_l x_l + delta,
 *
 * where p weighs the other survivors, sums to 1 and depends on earlier rows only. A design goes
 * when that wealth reaches 1 / (1 - pstar). If the best leads by delta, its own d has mean at most
 * 0, and no other design's fate matters: so there is no correction for k.
 *
 * The bet against a baseline has 0 for delta, so it is kept even at a tie.
 *
 * Every sum over "the others" is one total less j's own term, which makes a round O(survivors). */
#include <string.h>

#include "bet.h"
#include "largest.h"

enum { BASELINE }; /* its position, or -1 */

/* A column of numbers for each of these, with the survivors packed at the front. Loops run
 * over whole lanes: past the survivors lie leftovers, which have no weight and are never read. */
enum {
    MARGIN,
    WEALTH,
    FIRST,   /* the first observation */
    MEAN,    /* of the rows so far */
    SQUARES, /* about that mean */
    NOISE,   /* the design's part in the variance of d, so without what the designs share */
    SWING,   /* the largest single term of NOISE */
    KEPT_COLUMNS,
    /* These serve one row. */
    ROW = KEPT_COLUMNS,
    VARIANCE, /* NOISE, drawn toward the survivors' average */
    SCORE,
    WEIGHT,
    HELD, /* 1 where nothing may be staked */
    FEAR, /* SWING, or the square of the jump that a constant design might yet make */
    COLUMNS
};

typedef struct {
    int64_t size;
    int64_t *design;
    double *column[COLUMNS];
    double rows, delta, least, goal;
    double range; /* of the support as the earlier rows left it; infinite without one */
} field;

#define FOR_SURVIVORS(f, j)                                                                        \
    OCBAC_INDEPENDENT for (int64_t j = 0, end = ocbac_padded((f)->size); j < end; j++)

/* Sums over the survivors. `mean` and `row` are measured from `origin`. */
typedef struct {
    double origin, weight, mean, row, fear;   /* with the weights */
    double squared_weight, variance, squares; /* with their squares */
} totals;

static void destroy(void *state) {
    field *f = state;
    free(f->design);
    free(f->column[0]);
    free(f);
}

static ocbac_status create(ocbac_procedure *p) {
    int64_t k = p->config.k;
    if (p->config.n0 < 2 || !(ocbac_setting_value(p, BASELINE) < (double)k))
        return OCBAC_BAD_ARGUMENT;
    field *f = p->state = OCBAC_ARRAY(field, 1);
    if (!f) return OCBAC_NO_MEMORY;
    f->design = OCBAC_ARRAY(int64_t, k);
    f->column[0] = OCBAC_ARRAY(double, ocbac_padded(k) * COLUMNS);
    if (!f->design || !f->column[0]) return OCBAC_NO_MEMORY;
    for (int c = 1; c < COLUMNS; c++) f->column[c] = f->column[0] + c * ocbac_padded(k);
    return OCBAC_OK;
}

/* Sets VARIANCE and SCORE, a mean plus its standard error, and finds the two lowest scores.
 * Returns the average variance. */
static inline double rank(field *f, int64_t top[2]) {
    const double *restrict noise = f->column[NOISE], *restrict mean = f->column[MEAN];
    double *restrict variance = f->column[VARIANCE], *restrict score = f->column[SCORE];
    int64_t size = f->size;
    double pooled = 0, pull = 9 / (8 + f->rows), per_row = 1 / f->rows, least = f->least;
    for (int64_t j = 0; j < size; j++) pooled += noise[j];
    pooled /= (double)size;
    FOR_SURVIVORS(f, j) {
        variance[j] = noise[j] + pull * (pooled - noise[j]) + least;
        score[j] = mean[j] + sqrt(variance[j] * per_row);
    }
    int64_t first = score[1] < score[0], second = !first;
    for (int64_t j = 2; j < size; j++) {
        if (!(score[j] < score[second])) continue;
        second = score[j] < score[first] ? first : j;
        first = score[j] < score[first] ? j : first;
    }
    top[0] = first, top[1] = second;
    return pooled + least;
}

/* Weights fall like exp(-1.6 z), for a score z standard errors behind the runner-up's, and favour
 * steady designs. The leader's is limited, or taking it from the total would leave only rounding.
 */
static inline totals weigh(field *f, double origin, double pooled) {
    const double *restrict score = f->column[SCORE], *restrict variance = f->column[VARIANCE];
    const double *restrict mean = f->column[MEAN], *restrict row = f->column[ROW];
    double *restrict weight = f->column[WEIGHT], *restrict squares = f->column[SQUARES];
    const double *restrict fear = f->column[FEAR];
    double slope = 0.2 * sqrt(f->rows / pooled), fresh = f->rows / (f->rows + 1);
    double place[LANES] = {0, 1, 2, 3}, size = (double)f->size, sum[7][LANES] = {{0}};
    for (int64_t i = 0; i < f->size; i += LANES) {
        OCBAC_INDEPENDENT FOR_LANES(lane) {
            int64_t j = i + lane;
            double w = ocbac_max(ocbac_min(1 - slope * (score[j] - origin), 2), 0);
            w *= w, w *= w, w *= w;
            w *= pooled / (pooled + 2 * variance[j]);
            weight[j] = w = place[lane] < size ? w : 0;
            place[lane] += LANES;
            squares[j] += fresh * (row[j] - mean[j]) * (row[j] - mean[j]);
            sum[0][lane] += w;
            sum[1][lane] += w * (mean[j] - origin);
            sum[2][lane] += w * (row[j] - origin);
            sum[3][lane] += w * fear[j];
            sum[4][lane] += w * w;
            sum[5][lane] += w * w * variance[j];
            sum[6][lane] += w * w * squares[j];
        }
    }
    return (totals){origin,
                    ocbac_lanes_sum(sum[0]),
                    ocbac_lanes_sum(sum[1]),
                    ocbac_lanes_sum(sum[2]),
                    ocbac_lanes_sum(sum[3]),
                    ocbac_lanes_sum(sum[4]),
                    ocbac_lanes_sum(sum[5]),
                    ocbac_lanes_sum(sum[6])};
}

/* Two designs whose difference has been constant have drifted equally far from their first rows,
 * and have equal squares. Their next difference could be anything, so nothing is staked on it
 * until it is surely constant. "Equal" allows for outputs that were rounded to a few digits. */
static inline void hold_those_in_step(field *f, const int64_t top[2]) {
    const double *restrict mean = f->column[MEAN], *restrict first = f->column[FIRST];
    const double *restrict squares = f->column[SQUARES];
    double *restrict held = f->column[HELD];
    int64_t lead = top[0];
    double sd = sqrt(squares[lead] / f->rows), drift = mean[lead] - first[lead];
    double rows = f->rows, own = squares[lead], rounding = 1e-3 * sd + 4e-15 * fabs(mean[lead]);
    double open = rows < OCBAC_RULE_OF_THREE_ROWS && isinf(f->range);
    FOR_SURVIVORS(f, j) {
        double slack = rounding + 4e-15 * fabs(mean[j]);
        bool alike = (fabs(mean[j] - first[j] - drift) <= slack) &
                     (fabs(squares[j] - own) <= rows * slack * (2 * sd + slack));
        held[j] = alike ? open : 0;
    }
    held[lead] = held[top[1]];
}

static inline void fear_constants(field *f, double pooled) {
    const double *restrict mean = f->column[MEAN], *restrict squares = f->column[SQUARES];
    const double *restrict swing = f->column[SWING];
    double *restrict fear = f->column[FEAR];
    bool open = f->rows < OCBAC_RULE_OF_THREE_ROWS;
    double jump = open ? OCBAC_MAX_JUMP_SDS * OCBAC_MAX_JUMP_SDS * pooled : 0,
           rounding = 1e-30 * f->rows;
    FOR_SURVIVORS(f, j) {
        bool constant = squares[j] <= rounding * mean[j] * mean[j];
        double larger = ocbac_max(jump, swing[j]), seen = swing[j];
        fear[j] = constant ? larger : seen;
    }
}

/* Bets on ROW, and then learns from it. */
OCBAC_VECTORIZED static void play(field *f, bool still_bounded) {
    int64_t top[2];
    double pooled = rank(f, top);
    hold_those_in_step(f, top);
    fear_constants(f, pooled);
    totals t = weigh(f, f->column[SCORE][top[1]], pooled);

    double *const *column = f->column;
    double rows = f->rows, per_row = 1 / rows, per_next = 1 / (rows + 1), delta = f->delta;
    double range = f->range, least = f->least, goal = f->goal, open = rows >= OCBAC_UNBET_ROWS;
    bool bounded = !isinf(range);
    FOR_SURVIVORS(f, j) {
        double w = column[WEIGHT][j], share = 1 / (t.weight - w), squared = share * share;
        double mean = column[MEAN][j] - t.origin, row = column[ROW][j] - t.origin;
        double gap = mean - (t.mean - w * mean) * share, lead = row - (t.row - w * row) * share;
        double own = column[VARIANCE][j], margin = column[MARGIN][j];
        double variance = own + ocbac_max(t.variance - w * w * own, 0) * squared;

        /* In slippage the gap is delta times the best design's weight, whose mean is sum p^2. */
        double expected = delta * (t.squared_weight - w * w) * squared;
        double edge = margin + ocbac_likely_gap(gap, variance * per_row, expected, delta);
        /* The largest swings seen stand in for a support. A few rows seldom show a long tail. */
        double fear = column[FEAR][j], feared = fear + ocbac_max(t.fear - w * fear, 0) * share;
        double seen = (1 + 8 * per_row) * sqrt(feared) - ocbac_max(gap, 0);
        double stake = ocbac_stake(edge, variance, (bounded ? range : seen) - margin);
        stake *= open * (1 - column[HELD][j]);
        column[WEALTH][j] = ocbac_settle(column[WEALTH][j], stake * (lead + margin), still_bounded,
                                         ocbac_frail(rows, gap, delta), goal);

        /* The surprise in d is put down to each design by its own variance. */
        double squares = column[SQUARES][j] + least;
        double others = ocbac_max(t.squares - w * w * column[SQUARES][j], 0) * squared + least;
        double part = squares / (squares + others) * rows * per_next * (lead - gap) * (lead - gap);
        column[NOISE][j] += (part - column[NOISE][j]) * per_row;
        column[SWING][j] = ocbac_max(part, column[SWING][j]);
        column[MEAN][j] += (column[ROW][j] - column[MEAN][j]) * per_next;
    }
    f->rows++;
}

static void play_first_stage(ocbac_procedure *p) {
    field *f = p->state;
    int64_t k = f->size = p->config.k, n0 = p->config.n0;
    memset(f->column[0], 0, (size_t)(ocbac_padded(k) * COLUMNS) * sizeof(double));
    f->rows = 1;
    f->delta = ocbac_margin(p->delta);
    f->least = ocbac_least_variance(f->delta);
    f->goal = 1 / (1 - p->config.pstar);
    f->range = ocbac_range(p);
    for (int64_t i = 0; i < k; i++) {
        f->design[i] = i;
        f->column[MARGIN][i] = (double)i == ocbac_setting_value(p, BASELINE) ? 0 : f->delta;
        f->column[WEALTH][i] = 1;
        f->column[FIRST][i] = f->column[MEAN][i] = p->first_stage[i * n0] * p->scale;
    }
    for (int64_t r = 1; r < n0; r++) {
        for (int64_t i = 0; i < k; i++) f->column[ROW][i] = p->first_stage[i * n0 + r] * p->scale;
        play(f, !isinf(f->range));
    }
}

static void drop_the_beaten(ocbac_procedure *p) {
    field *f = p->state;
    int64_t kept = 0, beaten = 0;
    for (int64_t j = 0; j < f->size; j++) beaten += f->column[WEALTH][j] >= f->goal;
    if (beaten == 0) return;
    int64_t spared = beaten == f->size ? ocbac_procedure_leader(p) : -1;
    for (int64_t j = 0; j < f->size; j++) {
        if (f->column[WEALTH][j] >= f->goal && f->design[j] != spared) {
            p->alive[f->design[j]] = false;
            continue;
        }
        for (int c = 0; c < KEPT_COLUMNS; c++) f->column[c][kept] = f->column[c][j];
        f->design[kept++] = f->design[j];
    }
    p->survivors = f->size = kept;
}

/* With no variance to bet on, the means decide, and a baseline wins a tie. */
static void keep_the_smallest(ocbac_procedure *p) {
    int64_t baseline = (int64_t)ocbac_setting_value(p, BASELINE);
    if (baseline >= 0 && p->mean[baseline] <= p->mean[ocbac_procedure_leader(p)]) {
        for (int64_t i = 0; i < p->config.k; i++) p->marked[i] = i == baseline;
    } else {
        ocbac_mark_top(p, p->config.picks, p->marked);
    }
    memcpy(p->alive, p->marked, (size_t)p->config.k * sizeof *p->alive);
    p->survivors = p->config.picks;
}

static ocbac_status decide(ocbac_procedure *p) {
    field *f = p->state;
    p->choice = -1;
    if (p->stages > 1) {
        for (int64_t j = 0; j < f->size; j++) f->column[ROW][j] = p->tally[f->design[j]].latest;
        double range = ocbac_range(p);
        play(f, !isinf(range));
        f->range = range;
        drop_the_beaten(p);
    } else if (ocbac_all_constant(p)) {
        f->size = 0;
        keep_the_smallest(p);
    } else {
        play_first_stage(p);
        drop_the_beaten(p);
    }
    int64_t baseline = (int64_t)ocbac_setting_value(p, BASELINE);
    p->choice = baseline >= 0 && p->alive[baseline] ? baseline : -1;
    if (p->survivors <= p->config.picks) {
        p->ending = OCBAC_COMPLETE;
        return OCBAC_OK;
    }
    for (int64_t j = 0; j < f->size; j++) p->requests[j] = (ocbac_request){f->design[j], 1};
    p->request_count = f->size;
    if (f->size > p->config.cap - p->total) ocbac_stop_if_over_cap(p);
    return OCBAC_OK;
}

/* A forecast: each design goes at the pace that its gap to the leader suggests, and those that
 * stay run as long as the last to go. */
static ocbac_status outstanding(ocbac_procedure *p, int64_t *needed) {
    field *f = p->state;
    int64_t top[2];
    rank(f, top);
    hold_those_in_step(f, top);
    for (int64_t j = 0; j < f->size; j++) {
        int64_t other = top[j == top[0]];
        double gap = f->column[MEAN][j] - f->column[MEAN][other];
        double variance = f->column[VARIANCE][j] + f->column[VARIANCE][other];
        double edge =
            f->column[MARGIN][j] + ocbac_likely_gap(gap, variance / f->rows, f->delta, f->delta);
        p->spare[j] = p->work[j] = f->column[HELD][j] * (OCBAC_RULE_OF_THREE_ROWS - f->rows) +
                                   ocbac_rows_to_go(f->column[WEALTH][j], f->goal, edge, variance);
    }
    double last = ocbac_nth_largest(p->spare, f->size, p->config.picks);
    for (int64_t j = 0; j < f->size; j++) {
        needed[f->design[j]] = ocbac_whole_rows(fmin(p->work[j], last), f->size, p->config.batch);
    }
    return OCBAC_OK;
}

static void wealth_against(const ocbac_procedure *p, double *wealth) {
    const field *f = p->state;
    for (int64_t j = 0; j < f->size; j++) wealth[f->design[j]] = f->column[WEALTH][j];
}

const ocbac_method ocbac_race = {.name = "race",
                                 .settings = {"baseline"},
                                 .create = create,
                                 .destroy = destroy,
                                 .decide = decide,
                                 .outstanding = outstanding,
                                 .wealth = wealth_against,
                                 .needs_outputs = true,
                                 .uses_support = true};
