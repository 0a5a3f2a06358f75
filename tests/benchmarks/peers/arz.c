/* The ARZ kernel's loops for gamma = 1: one realisation at a time, through all its steps. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static inline double larger(double a, double b) { return a > b ? a : b; }

/* The maximum is taken over the bits, as in the product: without -ffast-math only that form vectorises. */
static double speeds(long n, const double *restrict rho, const double *restrict q, double *restrict v,
                     double *restrict bound) {
    int64_t top = 0;
    for (long i = 0; i < n + 2; i++) {
        v[i] = q[i] / rho[i] - rho[i];
        bound[i] = larger(v[i], rho[i] - v[i]);
    }
    for (long i = 0; i < n + 2; i++) {
        int64_t bits;
        memcpy(&bits, bound + i, sizeof bits);
        top = bits > top ? bits : top;
    }
    double fastest;
    memcpy(&fastest, &top, sizeof top);
    return fastest;
}

static void step(long n, double half_ratio, double *restrict rho, double *restrict q, const double *restrict v,
                 const double *restrict bound, double *restrict mass, double *restrict push) {
    for (long i = 0; i <= n; i++) {
        double alpha = larger(bound[i], bound[i + 1]), forward = v[i] + alpha, backward = v[i + 1] - alpha;
        mass[i] = forward * rho[i] + backward * rho[i + 1];
        push[i] = forward * q[i] + backward * q[i + 1];
    }
    for (long i = 1; i <= n; i++) {
        rho[i] -= half_ratio * (mass[i] - mass[i - 1]);
        q[i] -= half_ratio * (push[i] - push[i - 1]);
    }
}

void advance(long samples, long n, long outputs, double cfl, const double *times, const double *density,
             const double *momentum, double *density_out, double *velocity_out) {
    long width = (n + 9) / 8 * 8;
    double *rho = aligned_alloc(64, 6 * width * sizeof(double)), *q = rho + width, *v = q + width;
    double *bound = v + width, *mass = bound + width, *push = mass + width, dx = 2.0 / n;
    for (long k = 0; k < samples; k++) {
        memcpy(rho + 1, density + k * n, n * sizeof(double));
        memcpy(q + 1, momentum + k * n, n * sizeof(double));
        double t = 0;
        for (long j = 0; j < outputs; j++) {
            for (;;) {
                rho[0] = rho[1], rho[n + 1] = rho[n], q[0] = q[1], q[n + 1] = q[n];
                double dt = fmin(cfl * dx / speeds(n, rho, q, v, bound), times[j] - t);
                if (times[j] - t <= 1e-12) break;
                step(n, dt / (2 * dx), rho, q, v, bound, mass, push);
                t += dt;
            }
            memcpy(density_out + (k * outputs + j) * n, rho + 1, n * sizeof(double));
            memcpy(velocity_out + (k * outputs + j) * n, v + 1, n * sizeof(double));
        }
    }
    free(rho);
}
