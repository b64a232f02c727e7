/* A library under MPI. The option does chooses what it computes, and fault how its last rank fails. */
#include <math.h>
#include <mpi.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <time.h>
#include <trustvar.h>

static const char *task, *fault;
static MPI_Comm comm;
static int rank, ranks, adjoints;

static int does(const char *name) { return !strcmp(task, name); }
static int fails(const char *name) { return rank == ranks - 1 && !strcmp(fault, name); }

#ifdef OWN_START
void trustvar_start_mpi(void) {
    int provided;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_MULTIPLE, &provided);
}

void trustvar_finish(trustvar_plugin *p) {
    MPI_Finalize();
    printf("rank %d has finalised\n", rank);
}
#else
void trustvar_finish(trustvar_plugin *p) {
    if (!strcmp(fault, "finish") && rank == ranks - 1) abort();
}
#endif

int trustvar_setup(trustvar_plugin *p) {
    task = trustvar_text(p, "does", "");
    fault = trustvar_text(p, "fault", "");
    if (!strcmp(fault, "init")) MPI_Init(NULL, NULL);
    comm = !strcmp(fault, "world") ? MPI_COMM_WORLD : trustvar_comm(p);
    MPI_Comm_rank(comm, &rank);
    MPI_Comm_size(comm, &ranks);
    if (does("uneven")) p->inputs = rank == 0 ? 0 : rank == 1 ? trustvar_size(p) - (ranks - 2) : 1;
#ifdef SYSTEM
    p->inputs = 1;
#endif
    if (fails("inputs")) p->inputs++;
    p->outputs = does("rank") ? rank : p->inputs;
    if (fails("setup")) return trustvar_fail(p, "the grid is missing");
    return 0;
}

/* Uses an input as room to work in, as a model that advances its state in place does. */
static void spoil(const double *input, int64_t length) {
    for (int64_t i = 0; !strcmp(fault, "spoil") && i < length; i++) ((double *)input)[i] = NAN;
}

/* y(i) = i x(i), counting i from 1 over the whole state; or else the sum of x, rank times over. */
static int multiply(trustvar_plugin *p, const double *x, double *y, int transposed) {
    if (fails("stuck")) return trustvar_fail(p, "the halo is torn");
    if (fails("stop")) puts("giving up"), exit(0);
    if (fails("abort")) puts("too hot"), MPI_Abort(comm, 4);
    if (fails("abort all")) puts("too hot"), MPI_Abort(MPI_COMM_WORLD, 4), puts("it went on");
    if (fails("crash")) puts("about to crash"), abort();
    double sum = 0;
    for (int64_t i = 0; i < (transposed ? p->outputs : p->inputs); i++) sum += x[i];
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, comm);
    if (isnan(sum)) return trustvar_fail(p, "it was given NaN");
    for (int64_t i = 0; i < (transposed ? p->inputs : p->outputs); i++)
        y[i] = does("rank") ? sum : (trustvar_offset(p) + i + 1) * x[i];
    spoil(x, transposed ? p->outputs : p->inputs);
    if (rank == ranks - 1 && p->omega > 0) p->omega_reached = p->omega / 2, p->omega_estimated = 1;
    return 0;
}

#ifdef COVARIANCE
int trustvar_multiply(trustvar_plugin *p, const double *x, double *y) { return multiply(p, x, y, 0); }
#else
int trustvar_apply(trustvar_plugin *p, const double *x, double *y) {
    int status = multiply(p, x, y, 0), world;
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    MPI_Comm_rank(MPI_COMM_WORLD, &world);
    if (does("seconds")) y[0] = (double)clock() / CLOCKS_PER_SEC;
    if (does("kilobytes")) y[0] = usage.ru_maxrss;
    if (does("team")) y[0] = world;
    if (does("threads")) MPI_Query_thread(&world), y[0] = world == MPI_THREAD_MULTIPLE;
    if (fails("nan") && trustvar_step(p) == 1) y[0] = NAN;
    if (fails("late") && trustvar_step(p) == 1) return trustvar_fail(p, "the CFL number is 1.5");
    return status;
}

#ifndef APPLY_ONLY
int trustvar_tangent(trustvar_plugin *p, const double *x, const double *dx, double *dy) {
    if (p->inputs > 0 && isnan(x[0])) return trustvar_fail(p, "its point is NaN");
    spoil(x, p->inputs);
    return multiply(p, dx, dy, 0);
}

int trustvar_adjoint(trustvar_plugin *p, const double *x, const double *dy, double *dx) {
    int status = multiply(p, dy, dx, 1);
    spoil(x, p->inputs);
    if (fails("once") && ++adjoints == 4 && mkdir("killed", 0777) == 0) raise(SIGKILL);
    if (fails("adjoint")) dx[0] = NAN;
    return status;
}
#endif
#endif

#ifdef SYSTEM
int trustvar_background(trustvar_plugin *p, double *x) { return fails("background") ? trustvar_fail(p, "there is no forecast") : 0; }

int trustvar_covariance(trustvar_plugin *p, const double *v, double *y) {
    MPI_Barrier(comm);
    memcpy(y, v, p->inputs * sizeof *y);
    spoil(v, p->inputs);
    if (fails("inexact")) p->omega_reached = 0.5;
    return 0;
}
#endif
