/* Lorenz-96 as a trustvar model under MPI. Each array is this rank's part of the
 * state. See run.yaml for its use. */
#include <string.h>

#include "lorenz96.h"

int trustvar_setup(trustvar_plugin *p) {
    p->outputs = p->inputs;
    return set_up_ring(p);
}

void trustvar_finish(trustvar_plugin *p) { free_ring(); }

int trustvar_apply(trustvar_plugin *p, const double *x, double *y) {
    memcpy(y, x, p->outputs * sizeof *y);
    advance(y);
    return 0;
}

int trustvar_tangent(trustvar_plugin *p, const double *x, const double *dx, double *dy) {
    memcpy(dy, dx, p->outputs * sizeof *dy);
    advance_tangent(x, dy);
    return 0;
}

int trustvar_adjoint(trustvar_plugin *p, const double *x, const double *dy, double *dx) {
    memcpy(dx, dy, p->inputs * sizeof *dx);
    advance_adjoint(x, dx);
    return 0;
}
