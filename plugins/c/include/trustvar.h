/* trustvar.h: a trustvar plugin as a shared library, in C99 or C++.
 *
 * Define trustvar_setup and either trustvar_apply, trustvar_tangent and
 * trustvar_adjoint (a model or an observation operator) or trustvar_multiply (a
 * covariance). The tangent may be left out, or both derivatives. Build with
 * -shared -fPIC; there is nothing to link against. In a run file, write
 * {library: ./model.so, options: {...}}.
 *
 * Every function returns 0, or else has failed. Calls come one at a time, all on
 * one thread. The array that a function writes starts as zeros and overlaps no
 * other, and no array may be kept. A C++ exception must not leave a function.
 *
 * Under MPI, build with mpicc, call trustvar_comm in trustvar_setup, and write
 * {plugin: [mpirun, -n, 4, trustvar, plugin, serve, ./model.so]}. Each function is
 * then called on all the ranks together, and every array is this rank's part.
 */
#ifndef TRUSTVAR_H
#define TRUSTVAR_H

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>

#define TRUSTVAR_ABI_VERSION 1
#define TRUSTVAR_EXPORT __attribute__((visibility("default")))

#ifdef __cplusplus
extern "C" {
#endif

typedef struct trustvar_plugin {
    /* The lengths of x and f(x). trustvar_setup finds what the host expects, or
     * 0 where it does not know, and must leave the true ones. Under MPI they are
     * the lengths of this rank's parts, and start as equal shares. */
    int64_t inputs, outputs;

    /* Yours, and NULL at first. */
    void *data;

    /* A tangent, adjoint or multiply may have the relative error omega, where 0
     * asks for the best. One that is inexact sets omega_reached, and also
     * omega_estimated if that is no proven bound. Both start each call as 0. */
    double omega, omega_reached;
    int64_t omega_estimated;

    /* For the functions at the end of this file. */
    const void *(*option_)(const char *name, int kind, int64_t *length);
    char message_[1024];
} trustvar_plugin;

/* Reads the options and settles the sizes, before any other call. An option
 * that it does not ask for is refused. When the host varies the options, it calls
 * trustvar_finish and then this again, with a new p. */
TRUSTVAR_EXPORT int trustvar_setup(trustvar_plugin *p);

/* y = f(x); for a model, the state one step later. Where f is not defined,
 * write NaN and return 0, and the solver will try another point. */
TRUSTVAR_EXPORT int trustvar_apply(trustvar_plugin *p, const double *x, double *y);

/* dy = J dx, where J is the Jacobian of f at x. */
TRUSTVAR_EXPORT int trustvar_tangent(trustvar_plugin *p, const double *x, const double *dx, double *dy);

/* dx = J' dy, with the transpose of the same J. */
TRUSTVAR_EXPORT int trustvar_adjoint(trustvar_plugin *p, const double *x, const double *dy, double *dx);

/* y = W x, for a covariance W of order p->inputs. */
TRUSTVAR_EXPORT int trustvar_multiply(trustvar_plugin *p, const double *x, double *y);

/* A system keeps its state on the ranks. It defines the next two as well as apply,
 * tangent and adjoint, and its f(x) is all the simulated observations. */

/* x = the background state. */
TRUSTVAR_EXPORT int trustvar_background(trustvar_plugin *p, double *x);

/* y = B v, where B is the covariance of the background's errors. */
TRUSTVAR_EXPORT int trustvar_covariance(trustvar_plugin *p, const double *v, double *y);

/* Optional in a system: saves the analysis x in the folder trustvar_folder(p). */
TRUSTVAR_EXPORT int trustvar_write(trustvar_plugin *p, const double *x);

/* Optional: the first call, made once, for a library that must call MPI_Init
 * itself. Without it, trustvar does that. */
TRUSTVAR_EXPORT void trustvar_start_mpi(void);

/* Optional: the last call after a setup that returned 0. It has two seconds. */
TRUSTVAR_EXPORT void trustvar_finish(trustvar_plugin *p);

/* Tells trustvar which header a library was built with. It is weak so that
 * several files of one library may include it. */
TRUSTVAR_EXPORT int trustvar_abi_version(void);
__attribute__((weak)) int trustvar_abi_version(void) { return TRUSTVAR_ABI_VERSION; }

/* Tells trustvar that the library expects to be set up more than once. */
TRUSTVAR_EXPORT int trustvar_repeats_setup(void);
__attribute__((weak)) int trustvar_repeats_setup(void) { return 1; }

/* Gives the reason for a failure: return trustvar_fail(p, "dt is %g", dt); */
__attribute__((format(printf, 2, 3)))
static inline int trustvar_fail(trustvar_plugin *p, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(p->message_, sizeof p->message_, format, arguments);
    va_end(arguments);
    return 1;
}

/* For the functions below, which ask trustvar for a value that is no option. */
static inline const void *trustvar_fact_(trustvar_plugin *p, int kind, const char *asker) {
    static const int64_t zero = 0;
    int64_t length;
    const void *value = p->option_("", kind, &length);
    if (!value) trustvar_fail(p, "this trustvar is too old for %s", asker);
    return value ? value : &zero;
}

/* The step that this apply, tangent or adjoint advances from, counted from the
 * start of the first window. It is negative in a spin-up. */
static inline int64_t trustvar_step(trustvar_plugin *p) { return *(const int64_t *)trustvar_fact_(p, 6, "trustvar_step"); }

/* The MPI_Comm of the ranks that share the vectors, to be used in place of
 * MPI_COMM_WORLD. It lasts as long as the process, and needs mpi.h. */
#define trustvar_comm(p) MPI_Comm_f2c(trustvar_fortran_comm(p))

/* The same communicator, as the integer that Fortran code takes. */
static inline int trustvar_fortran_comm(trustvar_plugin *p) { return *(const int *)trustvar_fact_(p, 7, "trustvar_comm"); }

/* The length of the whole of x, and how many of its values the ranks below this
 * one hold. During trustvar_setup, these describe the shares that it was offered. */
static inline int64_t trustvar_size(trustvar_plugin *p) { return *(const int64_t *)trustvar_fact_(p, 8, "trustvar_size"); }
static inline int64_t trustvar_offset(trustvar_plugin *p) { return *(const int64_t *)trustvar_fact_(p, 9, "trustvar_offset"); }

/* The run's output folder during trustvar_write, and "" before it. */
static inline const char *trustvar_folder(trustvar_plugin *p) {
    int64_t length;
    const char *folder = (const char *)p->option_("", 10, &length);
    return folder ? folder : "";
}

/* These return the option called name, or fallback if the user gave none. One
 * of the wrong type ends the run when your function returns. Text and lists stay
 * valid until trustvar_finish has returned. */

static inline double trustvar_number(trustvar_plugin *p, const char *name, double fallback) {
    int64_t length;
    const double *value = (const double *)p->option_(name, 1, &length);
    return value ? *value : fallback;
}

static inline int trustvar_integer(trustvar_plugin *p, const char *name, int fallback) {
    int64_t length;
    const int *value = (const int *)p->option_(name, 2, &length);
    return value ? *value : fallback;
}

static inline int trustvar_flag(trustvar_plugin *p, const char *name, int fallback) {
    int64_t length;
    const int *value = (const int *)p->option_(name, 3, &length);
    return value ? *value : fallback;
}

static inline const char *trustvar_text(trustvar_plugin *p, const char *name, const char *fallback) {
    int64_t length;
    const char *value = (const char *)p->option_(name, 4, &length);
    return value ? value : fallback;
}

/* A list of numbers; NULL and a length of 0 if the user gave none. */
static inline const double *trustvar_list(trustvar_plugin *p, const char *name, int64_t *length) {
    return (const double *)p->option_(name, 5, length);
}

#ifdef __cplusplus
}
#endif

#endif
