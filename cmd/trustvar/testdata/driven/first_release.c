/* f(x) = gain x, against the C interface as it was first released. It includes no header
 * of ours, so that a change to one cannot hide a break. It reads its option only once. */
#include <stdint.h>

typedef struct {
    int64_t inputs, outputs;
    void *data;
    double omega, omega_reached;
    int64_t omega_estimated;
    const void *(*option)(const char *name, int kind, int64_t *length);
    char message[1024];
} plugin;

static double gain;

int trustvar_abi_version(void) { return 1; }

int trustvar_setup(plugin *p) {
    int64_t length;
    const double *given = p->option("gain", 1, &length);
    if (gain == 0) gain = *given;
    p->inputs = p->outputs = 1;
    return 0;
}

int trustvar_apply(plugin *p, const double *x, double *y) {
    y[0] = gain * x[0];
    return 0;
}
