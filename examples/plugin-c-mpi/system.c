/* A whole 4D-Var on Lorenz-96 as a trustvar system: the background, its covariance B,
 * the model and the observation operator. The state never leaves the ranks, and each
 * array is this rank's part. See system.yaml for its use.
 *
 * Every spacing-th value of the ring is observed at the steps 0 to last. The simulated
 * observations come site by site, so their order is the same on any number of ranks. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lorenz96.h"

static double sigma;
static int last, spacing, rank;
static int64_t n, offset;    /* the number of values on this rank, and on the ranks below */
static int64_t first, sites; /* the first value that is observed on this rank, and how many are */
static double *states;       /* the state at each step */
static double *change;

int trustvar_setup(trustvar_plugin *p) {
    int64_t size = trustvar_integer(p, "size", 40);
    last = trustvar_integer(p, "steps", 4);
    spacing = trustvar_integer(p, "spacing", 4);
    sigma = trustvar_number(p, "sigma", 0.6);
    if (last < 0 || spacing < 1) return trustvar_fail(p, "option \"steps\" must be 0 or more, and \"spacing\" 1 or more");

    int ranks;
    MPI_Comm_rank(trustvar_comm(p), &rank);
    MPI_Comm_size(trustvar_comm(p), &ranks);
    offset = size * rank / ranks;
    n = p->inputs = size * (rank + 1) / ranks - offset;
    first = (spacing - offset % spacing) % spacing;
    sites = (n - first + spacing - 1) / spacing;
    p->outputs = sites * (last + 1);
    if (set_up_ring(p) != 0) return 1;

    states = calloc(n, (last + 2) * sizeof *states);
    if (!states) return trustvar_fail(p, "there is not enough memory");
    change = states + (last + 1) * n;
    return 0;
}

void trustvar_finish(trustvar_plugin *p) {
    free(states);
    free_ring();
}

/* A real system would read its part of a forecast here. */
int trustvar_background(trustvar_plugin *p, double *x) {
    for (int64_t i = 0; i < n; i++) x[i] = 2 + 4 * sin(0.8 * (offset + i + 1));
    return 0;
}

/* The errors of neighbouring values have a correlation of 0.4. */
int trustvar_covariance(trustvar_plugin *p, const double *v, double *y) {
    const double *w = with_halo(v);
    for (int64_t i = 0; i < n; i++) y[i] = sigma * sigma * (w[i] + 0.4 * (w[i - 1] + w[i + 1]));
    return 0;
}

/* Fills states, from x at step 0. */
static void forecast(const double *x) {
    memcpy(states, x, n * sizeof *x);
    for (double *state = states; state < states + last * n; state += n) {
        memcpy(state + n, state, n * sizeof *x);
        advance(state + n);
    }
}

static void observe(const double *state, int step, double *y) {
    for (int64_t j = 0; j < sites; j++) y[j * (last + 1) + step] = state[first + j * spacing];
}

int trustvar_apply(trustvar_plugin *p, const double *x, double *y) {
    forecast(x);
    for (int step = 0; step <= last; step++) observe(states + step * n, step, y);
    return 0;
}

int trustvar_tangent(trustvar_plugin *p, const double *x, const double *dx, double *dy) {
    forecast(x);
    memcpy(change, dx, n * sizeof *dx);
    for (int step = 0; step <= last; step++) {
        observe(change, step, dy);
        if (step < last) advance_tangent(states + step * n, change);
    }
    return 0;
}

int trustvar_adjoint(trustvar_plugin *p, const double *x, const double *dy, double *dx) {
    forecast(x);
    for (int step = last; step >= 0; step--) {
        for (int64_t j = 0; j < sites; j++) dx[first + j * spacing] += dy[j * (last + 1) + step];
        if (step > 0) advance_adjoint(states + (step - 1) * n, dx);
    }
    return 0;
}

/* Each rank writes its part to a file of its own, as raw doubles. */
int trustvar_write(trustvar_plugin *p, const double *x) {
    char path[4096];
    snprintf(path, sizeof path, "%s/analysis-%04d.bin", trustvar_folder(p), rank);
    FILE *file = fopen(path, "wb");
    int written = file && fwrite(x, sizeof *x, n, file) == (size_t)n;
    if (!file || fclose(file) != 0 || !written) return trustvar_fail(p, "%s: %s", path, strerror(errno));
    return 0;
}
