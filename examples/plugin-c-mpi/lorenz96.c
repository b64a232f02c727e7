#include "lorenz96.h"

#include <stdlib.h>
#include <string.h>

static MPI_Comm comm;
static int below, above;
static int64_t n;

/* The step is s[0] = x, s[k+1] = x + c[k] f(s[k]), y = x + sum of b[k] f(s[k]). */
static double forcing, b[4], c[4];
static double *memory, *s[4], *u, *v, *start; /* each has room for a halo */

int set_up_ring(trustvar_plugin *p) {
    int rank, ranks;
    comm = trustvar_comm(p);
    MPI_Comm_rank(comm, &rank);
    MPI_Comm_size(comm, &ranks);
    below = (rank + ranks - 1) % ranks;
    above = (rank + 1) % ranks;
    n = p->inputs;

    double dt = trustvar_number(p, "dt", 0.05);
    forcing = trustvar_number(p, "forcing", 8);
    if (dt <= 0) return trustvar_fail(p, "option \"dt\" must be positive");
    if (n < 2) return trustvar_fail(p, "each rank needs at least 2 values of the state");
    for (int k = 0; k < 4; k++) {
        b[k] = k == 0 || k == 3 ? dt / 6 : dt / 3;
        c[k] = k < 2 ? dt / 2 : k == 2 ? dt : 0;
    }

    memory = calloc(n + 4, 7 * sizeof *memory);
    if (!memory) return trustvar_fail(p, "there is not enough memory");
    double **arrays[] = {&s[0], &s[1], &s[2], &s[3], &u, &v, &start};
    for (int k = 0; k < 7; k++) *arrays[k] = memory + k * (n + 4) + 2;
    return 0;
}

void free_ring(void) { free(memory); }

static void exchange(double *w) {
    MPI_Sendrecv(w + n - 2, 2, MPI_DOUBLE, above, 1, w - 2, 2, MPI_DOUBLE, below, 1, comm, MPI_STATUS_IGNORE);
    MPI_Sendrecv(w, 2, MPI_DOUBLE, below, 2, w + n, 2, MPI_DOUBLE, above, 2, comm, MPI_STATUS_IGNORE);
}

const double *with_halo(const double *x) {
    memcpy(u, x, n * sizeof *x);
    exchange(u);
    return u;
}

/* f at the value that w points to. */
static double tendency(const double *w) { return (w[1] - w[-2]) * w[-1] - w[0] + forcing; }

static void set_stages(const double *x) {
    memcpy(s[0], x, n * sizeof *x);
    for (int k = 0; k < 4; k++) {
        exchange(s[k]);
        for (int64_t i = 0; k < 3 && i < n; i++) s[k + 1][i] = x[i] + c[k] * tendency(s[k] + i);
    }
}

void advance(double *x) {
    set_stages(x);
    for (int k = 0; k < 4; k++)
        for (int64_t i = 0; i < n; i++) x[i] += b[k] * tendency(s[k] + i);
}

/* u is the change in s[k], and v in f(s[k]). */
void advance_tangent(const double *x, double *dx) {
    set_stages(x);
    memcpy(start, dx, n * sizeof *dx);
    memcpy(u, dx, n * sizeof *dx);
    for (int k = 0; k < 4; k++) {
        const double *w = s[k];
        exchange(u);
        for (int64_t i = 0; i < n; i++) v[i] = (u[i + 1] - u[i - 2]) * w[i - 1] + (w[i + 1] - w[i - 2]) * u[i - 1] - u[i];
        for (int64_t i = 0; i < n; i++) {
            dx[i] += b[k] * v[i];
            u[i] = start[i] + c[k] * v[i];
        }
    }
}

/* The tangent transposed, from its last line to its first. */
void advance_adjoint(const double *x, double *dx) {
    set_stages(x);
    memcpy(start, dx, n * sizeof *dx);
    memset(u, 0, n * sizeof *u);
    for (int k = 3; k >= 0; k--) {
        const double *w = s[k];
        for (int64_t i = 0; i < n; i++) v[i] = b[k] * start[i] + c[k] * u[i];
        exchange(v);
        for (int64_t i = 0; i < n; i++) {
            u[i] = v[i - 1] * w[i - 2] - v[i + 2] * w[i + 1] + v[i + 1] * (w[i + 2] - w[i - 1]) - v[i];
            dx[i] += u[i];
        }
    }
}
