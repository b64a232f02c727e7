/* The model of internal/testkit/driven. */
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <trustvar.h>
#ifdef ON_RANKS
#include <mpi.h>
#endif

static double gain;

static void trapped(int number) { _Exit(number); }

int trustvar_setup(trustvar_plugin *p) {
    signal(SIGURG, trapped); /* as PETSc does */
#ifdef ON_RANKS
    MPI_Barrier(trustvar_comm(p));
#endif
    p->outputs = p->inputs;
    gain = trustvar_number(p, "gain", 1);
    return gain < 0 ? trustvar_fail(p, "gain must not be negative") : 0;
}

int trustvar_apply(trustvar_plugin *p, const double *x, double *y) {
    for (int i = 0; i < p->inputs; i++) y[i] = x[i] + gain * sin(x[i] + trustvar_step(p));
    return 0;
}

int trustvar_adjoint(trustvar_plugin *p, const double *x, const double *dy, double *dx) {
    for (int i = 0; i < p->inputs; i++) dx[i] = dy[i] * (1 + gain * cos(x[i] + trustvar_step(p)));
#ifdef WRONG_ADJOINT
    dx[0] *= 1.1;
#endif
    return 0;
}

#ifndef NO_TANGENT
int trustvar_tangent(trustvar_plugin *p, const double *x, const double *dx, double *dy) {
    return trustvar_adjoint(p, x, dx, dy);
}
#endif
