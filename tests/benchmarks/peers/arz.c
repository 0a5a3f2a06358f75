/* The ARZ kernel's loops for gamma = 1: one realisation at a time, through all its steps. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static inline double larger(double a, double b) { return a > b ? a : b; }

static void fluxes(long n, const double *restrict rho, const double *restrict q, const double *restrict v,
                   const double *restrict bound, double *restrict mass, double *restrict push) {
    for (long i = 0; i <= n; i++) {
        double alpha = larger(bound[i - 1], bound[i]), forward = v[i - 1] + alpha, backward = v[i] - alpha;
        mass[i] = forward * rho[i - 1] + backward * rho[i];
        push[i] = forward * q[i - 1] + backward * q[i];
    }
}

/* The maximum is taken over the bits, as in the product: without -ffast-math only that form vectorises. */
static double finish_step(long n, double half_ratio, double *restrict rho, double *restrict q, double *restrict v,
                          double *restrict bound, const double *restrict mass, const double *restrict push) {
    int64_t top = 0, bits;
    for (long i = 0; i < n; i++) {
        double density = rho[i] - half_ratio * (mass[i + 1] - mass[i]);
        double flow = q[i] - half_ratio * (push[i + 1] - push[i]);
        double velocity = flow / density - density, speed = larger(velocity, density - velocity);
        rho[i] = density, q[i] = flow, v[i] = velocity, bound[i] = speed;
        memcpy(&bits, &speed, sizeof bits);
        top = bits > top ? bits : top;
    }
    double fastest;
    memcpy(&fastest, &top, sizeof top);
    return fastest;
}

void advance(long samples, long n, long outputs, double cfl, const double *times, const double *density,
             const double *momentum, double *density_out, double *velocity_out) {
    long width = (n + 23) / 8 * 8;
    double *rows = memset(aligned_alloc(64, 6 * width * sizeof(double)), 0, 6 * width * sizeof(double));
    double *rho = rows + 8, *q = rho + width, *v = q + width;
    double *bound = v + width, *mass = bound + width, *push = mass + width, dx = 2.0 / n;
    for (long k = 0; k < samples; k++) {
        memcpy(rho, density + k * n, n * sizeof(double));
        memcpy(q, momentum + k * n, n * sizeof(double));
        double t = 0, fastest = finish_step(n, 0, rho, q, v, bound, mass, push);
        for (long j = 0; j < outputs; j++) {
            while (times[j] - t > 1e-12) {
                for (double *row = rho; row < mass; row += width) row[-1] = row[n - 1], row[n] = row[0];
                double dt = fmin(cfl * dx / fastest, times[j] - t);
                fluxes(n, rho, q, v, bound, mass, push);
                fastest = finish_step(n, dt / (2 * dx), rho, q, v, bound, mass, push);
                t += dt;
            }
            memcpy(density_out + (k * outputs + j) * n, rho, n * sizeof(double));
            memcpy(velocity_out + (k * outputs + j) * n, v, n * sizeof(double));
        }
    }
    free(rows);
}
