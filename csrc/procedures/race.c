/* Elimination by betting. Each round takes one observation of every survivor. The bet against
 * design j is on
 *
 *     d = x_j - sum of p_l x_l + delta,
 *
 * where p weighs the other survivors, sums to 1 and depends on earlier rows only. A design goes
 * when that wealth reaches 1 / (1 - pstar). If the best leads by delta (the indifference zone), its
 * own d has mean at most 0, and no other design's fate matters: so there is no correction for k.
 *
 * The bet against a baseline has 0 for delta, so it is kept even at a tie. The last survivor is
 * then confirmed against the designs that were dropped: see confirmation.h.
 *
 * Every sum over "the others" is one total less j's own term, which makes a round O(survivors). */
#include <string.h>

#include "bet.h"
#include "confirmation.h"
#include "largest.h"

/* The baseline's position or -1; and whether to confirm, which a stored result may not have. */
enum { BASELINE, GUARDED };

/* A column of numbers for each of these, with the survivors packed at the front. Loops run
 * over whole lanes: past the survivors lie leftovers, which have no weight and are never read. */
enum {
    MARGIN,
    WEALTH,
    FIRST,        /* the first observation */
    MEAN,         /* of the rows so far */
    SQUARES,      /* about that mean */
    RAW_VARIANCE, /* the design's part in the variance of d, so without what the designs share */
    MAX_SQUARE,   /* the largest single term of RAW_VARIANCE */
    KEPT_COLUMNS,
    /* These serve one row. */
    ROW = KEPT_COLUMNS,
    VARIANCE, /* RAW_VARIANCE, shrunk toward the survivors' average */
    SCORE,
    WEIGHT,
    SUSPENDED,     /* 1 where nothing may be staked */
    TAIL_BOUND_SQ, /* MAX_SQUARE, or the square of the jump that a constant design might yet make */
    COLUMNS
};

typedef struct {
    int64_t size;
    int64_t *design;
    double *column[COLUMNS];
    double rows, delta, min_variance, threshold;
    double range; /* of the support as the earlier rows left it; infinite without one */
    ocbac_confirmation confirmation;
} race_state;

#define FOR_SURVIVORS(f, j)                                                                        \
    OCBAC_INDEPENDENT for (int64_t j = 0, end = ocbac_padded((f)->size); j < end; j++)

/* Sums over the survivors. `mean` and `row` are measured from `origin`. */
typedef struct {
    double origin, weight, mean, row, tail_sq; /* with the weights */
    double squared_weight, variance, squares;  /* with their squares */
} totals;

static void destroy(void *state) {
    race_state *f = state;
    ocbac_confirmation_destroy(&f->confirmation);
    free(f->design);
    free(f->column[0]);
    free(f);
}

static ocbac_status create(ocbac_procedure *p) {
    int64_t k = p->config.k;
    if (p->config.n0 < 2 || !(ocbac_setting_value(p, BASELINE) < (double)k))
        return OCBAC_BAD_ARGUMENT;
    race_state *f = p->state = OCBAC_ARRAY(race_state, 1);
    if (!f) return OCBAC_NO_MEMORY;
    f->design = OCBAC_ARRAY(int64_t, k);
    f->column[0] = OCBAC_ARRAY(double, ocbac_padded(k) * COLUMNS);
    if (!f->design || !f->column[0]) return OCBAC_NO_MEMORY;
    for (int c = 1; c < COLUMNS; c++) f->column[c] = f->column[0] + c * ocbac_padded(k);
    int64_t baseline = (int64_t)ocbac_setting_value(p, BASELINE);
    return ocbac_confirmation_create(p, &f->confirmation, baseline);
}

/* Sets VARIANCE and SCORE, a mean plus its standard error, and finds the two lowest scores.
 * Returns the average variance. */
static inline double rank(race_state *f, int64_t top[2]) {
    const double *restrict raw = f->column[RAW_VARIANCE], *restrict mean = f->column[MEAN];
    double *restrict variance = f->column[VARIANCE], *restrict score = f->column[SCORE];
    int64_t size = f->size;
    double pooled = 0, shrinkage = 9 / (8 + f->rows), per_row = 1 / f->rows,
           min_variance = f->min_variance;
    for (int64_t j = 0; j < size; j++) pooled += raw[j];
    pooled /= (double)size;
    FOR_SURVIVORS(f, j) {
        variance[j] = raw[j] + shrinkage * (pooled - raw[j]) + min_variance;
        score[j] = mean[j] + sqrt(variance[j] * per_row);
    }
    int64_t first = score[1] < score[0], second = !first;
    for (int64_t j = 2; j < size; j++) {
        if (!(score[j] < score[second])) continue;
        second = score[j] < score[first] ? first : j;
        first = score[j] < score[first] ? j : first;
    }
    top[0] = first, top[1] = second;
    return pooled + min_variance;
}

/* Weights fall like exp(-1.6 z), for a score z standard errors behind the runner-up's, and
 * favour steady designs. The leader's is limited, or taking it from the total would leave
 * only rounding.
 */
static inline totals set_weights(race_state *f, double origin, double pooled) {
    const double *restrict score = f->column[SCORE], *restrict variance = f->column[VARIANCE];
    const double *restrict mean = f->column[MEAN], *restrict row = f->column[ROW];
    double *restrict weight = f->column[WEIGHT], *restrict squares = f->column[SQUARES];
    const double *restrict tail_sq = f->column[TAIL_BOUND_SQ];
    double slope = 0.2 * sqrt(f->rows / pooled), welford = f->rows / (f->rows + 1);
    double place[LANES] = {0, 1, 2, 3}, size = (double)f->size, sum[7][LANES] = {{0}};
    for (int64_t i = 0; i < f->size; i += LANES) {
        OCBAC_INDEPENDENT FOR_LANES(lane) {
            int64_t j = i + lane;
            double w = ocbac_max(ocbac_min(1 - slope * (score[j] - origin), 2), 0);
            w *= w, w *= w, w *= w;
            w *= pooled / (pooled + 2 * variance[j]);
            weight[j] = w = place[lane] < size ? w : 0;
            place[lane] += LANES;
            squares[j] += welford * (row[j] - mean[j]) * (row[j] - mean[j]);
            sum[0][lane] += w;
            sum[1][lane] += w * (mean[j] - origin);
            sum[2][lane] += w * (row[j] - origin);
            sum[3][lane] += w * tail_sq[j];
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
 * until the rule of three applies. "Equal" allows for outputs that were rounded to a few digits. */
static inline void suspend_constants(race_state *f, const int64_t top[2]) {
    const double *restrict mean = f->column[MEAN], *restrict first = f->column[FIRST];
    const double *restrict squares = f->column[SQUARES];
    double *restrict suspended = f->column[SUSPENDED];
    int64_t lead = top[0];
    double sd = sqrt(squares[lead] / f->rows), shift = mean[lead] - first[lead];
    double rows = f->rows, own = squares[lead],
           rounding = 1e-3 * sd + 4 * OCBAC_ROUNDING * fabs(mean[lead]);
    double open = rows < OCBAC_RULE_OF_THREE_ROWS && isinf(f->range);
    FOR_SURVIVORS(f, j) {
        double slack = rounding + 4 * OCBAC_ROUNDING * fabs(mean[j]);
        bool constant = (fabs(mean[j] - first[j] - shift) <= slack) &
                        (fabs(squares[j] - own) <= rows * slack * (2 * sd + slack));
        suspended[j] = constant ? open : 0;
    }
    suspended[lead] = suspended[top[1]];
}

static inline void bound_tails(race_state *f, double pooled) {
    const double *restrict mean = f->column[MEAN], *restrict squares = f->column[SQUARES];
    const double *restrict max_square = f->column[MAX_SQUARE];
    double *restrict tail_sq = f->column[TAIL_BOUND_SQ];
    bool open = f->rows < OCBAC_RULE_OF_THREE_ROWS;
    double jump = open ? OCBAC_MAX_JUMP_SDS * OCBAC_MAX_JUMP_SDS * pooled : 0,
           rounding = OCBAC_ROUNDING * OCBAC_ROUNDING * f->rows;
    FOR_SURVIVORS(f, j) {
        bool constant = squares[j] <= rounding * mean[j] * mean[j];
        double larger = ocbac_max(jump, max_square[j]), observed = max_square[j];
        tail_sq[j] = constant ? larger : observed;
    }
}

/* Bets on ROW, and then learns from it. */
OCBAC_VECTORIZED static void bet_on_row(race_state *f, bool still_bounded) {
    int64_t top[2];
    double pooled = rank(f, top);
    suspend_constants(f, top);
    bound_tails(f, pooled);
    totals t = set_weights(f, f->column[SCORE][top[1]], pooled);

    double *const *column = f->column;
    double rows = f->rows, per_row = 1 / rows, per_next = 1 / (rows + 1), delta = f->delta;
    double range = f->range, min_variance = f->min_variance, threshold = f->threshold,
           open = rows >= OCBAC_BURN_IN_ROWS;
    bool bounded = !isinf(range);
    FOR_SURVIVORS(f, j) {
        double w = column[WEIGHT][j], share = 1 / (t.weight - w), squared = share * share;
        double mean = column[MEAN][j] - t.origin, row = column[ROW][j] - t.origin;
        double gap = mean - (t.mean - w * mean) * share,
               difference = row - (t.row - w * row) * share;
        double own = column[VARIANCE][j], margin = column[MARGIN][j];
        double variance = own + ocbac_max(t.variance - w * w * own, 0) * squared;

        /* In slippage the gap is delta times the best design's weight, whose mean is sum p^2. */
        double expected = delta * (t.squared_weight - w * w) * squared;
        double drift = margin + ocbac_shrunk_gap(gap, variance * per_row, expected, delta);
        /* The largest residuals stand in for a support. A few rows seldom show a long tail. */
        double tail_sq = column[TAIL_BOUND_SQ][j],
               bound_sq = tail_sq + ocbac_max(t.tail_sq - w * tail_sq, 0) * share;
        double observed = (1 + 8 * per_row) * sqrt(bound_sq) - ocbac_max(gap, 0);
        double stake = ocbac_kelly(drift, variance, (bounded ? range : observed) - margin);
        stake *= open * (1 - column[SUSPENDED][j]);
        column[WEALTH][j] =
            ocbac_wealth(column[WEALTH][j], stake * (difference + margin), still_bounded,
                         ocbac_too_few_rows(rows, gap, delta), threshold);

        /* The residual in d is put down to each design by its own variance. */
        double squares = column[SQUARES][j] + min_variance;
        double others =
            ocbac_max(t.squares - w * w * column[SQUARES][j], 0) * squared + min_variance;
        double part = squares / (squares + others) * rows * per_next * (difference - gap) *
                      (difference - gap);
        column[RAW_VARIANCE][j] += (part - column[RAW_VARIANCE][j]) * per_row;
        column[MAX_SQUARE][j] = ocbac_max(part, column[MAX_SQUARE][j]);
        column[MEAN][j] += (column[ROW][j] - column[MEAN][j]) * per_next;
    }
    f->rows++;
}

static void bet_on_first_stage(ocbac_procedure *p) {
    race_state *f = p->state;
    int64_t k = f->size = p->config.k, n0 = p->config.n0;
    memset(f->column[0], 0, (size_t)(ocbac_padded(k) * COLUMNS) * sizeof(double));
    f->rows = 1;
    f->delta = ocbac_margin(p->delta);
    f->min_variance = ocbac_min_variance(f->delta);
    f->threshold = 1 / (1 - p->config.pstar);
    f->range = ocbac_range(p);
    for (int64_t i = 0; i < k; i++) {
        f->design[i] = i;
        f->column[MARGIN][i] = (double)i == ocbac_setting_value(p, BASELINE) ? 0 : f->delta;
        f->column[WEALTH][i] = 1;
        f->column[FIRST][i] = f->column[MEAN][i] = p->first_stage[i * n0] * p->scale;
    }
    for (int64_t r = 1; r < n0; r++) {
        for (int64_t i = 0; i < k; i++) f->column[ROW][i] = p->first_stage[i * n0 + r] * p->scale;
        bet_on_row(f, !isinf(f->range));
    }
}

static void eliminate(ocbac_procedure *p) {
    race_state *f = p->state;
    int64_t kept = 0, beaten = 0;
    for (int64_t j = 0; j < f->size; j++) beaten += f->column[WEALTH][j] >= f->threshold;
    if (beaten == 0) return;
    int64_t last_kept = beaten == f->size ? ocbac_procedure_leader(p) : -1;
    for (int64_t j = 0; j < f->size; j++) {
        if (f->column[WEALTH][j] >= f->threshold && f->design[j] != last_kept) {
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

/* Of several survivors, the one to confirm has the best score. */
static void finish(ocbac_procedure *p) {
    race_state *f = p->state;
    if (f->size == 0 || ocbac_setting_value(p, GUARDED) == 0) {
        p->ending = OCBAC_COMPLETE;
        return;
    }
    int64_t top[2] = {0};
    if (f->size > 1) rank(f, top);
    ocbac_confirmation_begin(p, &f->confirmation, f->design[top[0]], f->column[WEALTH][top[0]]);
    ocbac_confirm(p, &f->confirmation);
}

static ocbac_status decide(ocbac_procedure *p) {
    race_state *f = p->state;
    if (p->stages == 1) f->confirmation.pick = -1;
    if (f->confirmation.pick >= 0) {
        f->size = 0;
        ocbac_confirm(p, &f->confirmation);
        return OCBAC_OK;
    }
    p->choice = -1;
    if (p->stages > 1) {
        for (int64_t j = 0; j < f->size; j++) f->column[ROW][j] = p->tally[f->design[j]].latest;
        double range = ocbac_range(p);
        bet_on_row(f, !isinf(range));
        f->range = range;
        eliminate(p);
    } else if (ocbac_all_constant(p)) {
        f->size = 0;
        keep_the_smallest(p);
    } else {
        bet_on_first_stage(p);
        eliminate(p);
    }
    int64_t baseline = (int64_t)ocbac_setting_value(p, BASELINE);
    p->choice = baseline >= 0 && p->alive[baseline] ? baseline : -1;
    if (p->survivors <= p->config.picks) {
        finish(p);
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
    race_state *f = p->state;
    if (f->confirmation.pick >= 0) {
        for (int64_t i = 0; i < p->config.k; i++) needed[i] = (int64_t)f->confirmation.wanted[i];
        return OCBAC_OK;
    }
    int64_t top[2];
    rank(f, top);
    suspend_constants(f, top);
    for (int64_t j = 0; j < f->size; j++) {
        int64_t other = top[j == top[0]];
        double gap = f->column[MEAN][j] - f->column[MEAN][other];
        double variance = f->column[VARIANCE][j] + f->column[VARIANCE][other];
        double drift =
            f->column[MARGIN][j] + ocbac_shrunk_gap(gap, variance / f->rows, f->delta, f->delta);
        p->spare[j] = p->work[j] =
            f->column[SUSPENDED][j] * (OCBAC_RULE_OF_THREE_ROWS - f->rows) +
            ocbac_rows_to_go(f->column[WEALTH][j], f->threshold, drift, variance);
    }
    double last = ocbac_nth_largest(p->spare, f->size, p->config.picks);
    for (int64_t j = 0; j < f->size; j++) {
        needed[f->design[j]] = ocbac_whole_rows(fmin(p->work[j], last), f->size, p->config.batch);
    }
    return OCBAC_OK;
}

static void wealth_against(const ocbac_procedure *p, double *wealth) {
    const race_state *f = p->state;
    for (int64_t j = 0; j < f->size; j++) wealth[f->design[j]] = f->column[WEALTH][j];
}

const ocbac_method ocbac_race = {.name = "race",
                                 .settings = {"baseline", "guarded"},
                                 .create = create,
                                 .destroy = destroy,
                                 .decide = decide,
                                 .outstanding = outstanding,
                                 .wealth = wealth_against,
                                 .needs_outputs = true,
                                 .keeps_rows = true,
                                 .uses_support = true};
