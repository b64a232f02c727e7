/* One classical Runge-Kutta step of the Lorenz-96 model
 *
 *     dx[i]/dt = f(x)[i] = (x[i+1] - x[i-2]) x[i-1] - x[i] + forcing,
 *
 * with its exact tangent and adjoint. The values lie on a ring, and each MPI rank
 * holds an arc of p->inputs of them. All the ranks must make each call together. */
#ifndef LORENZ96_H
#define LORENZ96_H

#include <mpi.h>

#include "trustvar.h"

int set_up_ring(trustvar_plugin *p);
void free_ring(void);

/* Returns a copy of x with a halo: elements -2, -1, n and n + 1 are the nearest
 * values of the neighbours. It lasts until the next call to any of these. */
const double *with_halo(const double *x);

/* Moves x one step on. */
void advance(double *x);

/* These multiply dx by the Jacobian of the step from x, or by its transpose. */
void advance_tangent(const double *x, double *dx);
void advance_adjoint(const double *x, double *dx);

#endif
