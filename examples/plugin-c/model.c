/* A trustvar plugin: one classical Runge-Kutta step of the Lorenz-96 model
 *
 *     dx[i]/dt = f(x)[i] = (x[i+1] - x[i-2]) x[i-1] - x[i] + forcing,
 *
 * with the exact tangent and adjoint of that step. See run.yaml for its use. */
#include <stdlib.h>
#include <string.h>

#include "trustvar.h"

/* The step is s[0] = x, s[k+1] = x + c[k] f(s[k]), y = x + sum of b[k] f(s[k]).
 * Each plugin has a process of its own, so these may be static. */
static int64_t n;
static double forcing, b[4], c[4];
static double *s[4], *u, *v; /* the stages, and workspace */

/* Element i + shift of a cyclic vector. */
static double at(const double *x, int64_t i, int shift) { return x[(i + shift + 2 * n) % n]; }

static double tendency(const double *x, int64_t i) {
    return (at(x, i, 1) - at(x, i, -2)) * at(x, i, -1) - x[i] + forcing;
}

static void set_stages(const double *x) {
    memcpy(s[0], x, n * sizeof *x);
    for (int k = 0; k < 3; k++)
        for (int64_t i = 0; i < n; i++) s[k + 1][i] = x[i] + c[k] * tendency(s[k], i);
}

int trustvar_setup(trustvar_plugin *p) {
    double dt = trustvar_number(p, "dt", 0.05);
    forcing = trustvar_number(p, "forcing", 8);
    if (dt <= 0) return trustvar_fail(p, "option \"dt\" must be positive, but is %g", dt);
    if (p->inputs < 1) return trustvar_fail(p, "the model takes its size from the state, which was not given");
    n = p->outputs = p->inputs;

    b[0] = b[3] = dt / 6;
    b[1] = b[2] = dt / 3;
    c[0] = c[1] = dt / 2;
    c[2] = dt;
    double *memory = (double *)calloc(n, 6 * sizeof(double));
    if (!memory) return trustvar_fail(p, "there is not enough memory");
    for (int k = 0; k < 4; k++) s[k] = memory + k * n;
    u = memory + 4 * n;
    v = memory + 5 * n;
    p->data = memory;
    return 0;
}

void trustvar_finish(trustvar_plugin *p) { free(p->data); }

int trustvar_apply(trustvar_plugin *p, const double *x, double *y) {
    set_stages(x);
    memcpy(y, x, p->outputs * sizeof *y);
    for (int k = 0; k < 4; k++)
        for (int64_t i = 0; i < n; i++) y[i] += b[k] * tendency(s[k], i);
    return 0;
}

/* The step differentiated line by line: u is the change in s[k], and v in f(s[k]). */
int trustvar_tangent(trustvar_plugin *p, const double *x, const double *dx, double *dy) {
    set_stages(x);
    memcpy(u, dx, p->inputs * sizeof *u);
    memcpy(dy, dx, p->outputs * sizeof *dy);
    for (int k = 0; k < 4; k++) {
        for (int64_t i = 0; i < n; i++)
            v[i] = (at(u, i, 1) - at(u, i, -2)) * at(s[k], i, -1)
                 + (at(s[k], i, 1) - at(s[k], i, -2)) * at(u, i, -1) - u[i];
        for (int64_t i = 0; i < n; i++) {
            dy[i] += b[k] * v[i];
            u[i] = dx[i] + c[k] * v[i];
        }
    }
    return 0;
}

/* The tangent transposed, from its last line to its first. */
int trustvar_adjoint(trustvar_plugin *p, const double *x, const double *dy, double *dx) {
    set_stages(x);
    memset(u, 0, p->inputs * sizeof *u);
    memcpy(dx, dy, p->inputs * sizeof *dx);
    for (int k = 3; k >= 0; k--) {
        for (int64_t i = 0; i < n; i++) v[i] = b[k] * dy[i] + c[k] * u[i];
        for (int64_t i = 0; i < n; i++) {
            u[i] = at(v, i, -1) * at(s[k], i, -2) - at(v, i, 2) * at(s[k], i, 1)
                 + at(v, i, 1) * (at(s[k], i, 2) - at(s[k], i, -1)) - v[i];
            dx[i] += u[i];
        }
    }
    return 0;
}
