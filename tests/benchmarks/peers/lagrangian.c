/* The Lagrangian kernel's loops for gamma = 1 and a fan on the road [0, 2]: one realisation at a time. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double smaller(double a, double b) { return a < b ? a : b; }

static inline double limited(double behind, double ahead, double share) {
    double upper = larger(2 * smaller(behind, ahead), 0), lower = smaller(2 * larger(behind, ahead), 0);
    return larger(smaller(share * (behind + ahead), upper), lower);
}

static void speeds(long n, const double *restrict w, const double *restrict rho, double *restrict v) {
    for (long i = 0; i < n; i++) v[i] = w[i] - rho[i];
    v[-1] = v[0], v[n] = v[n - 1];
}

static double rates(long n, const double *restrict rho, const double *restrict v, const double *restrict inverse,
                    double *restrict rate) {
    int64_t top = 0, bits;
    for (long i = 0; i < n; i++) {
        double own = (rho[i] + larger(v[i] - v[i + 1], 0)) * inverse[i];
        rate[i] = own;
        memcpy(&bits, &own, sizeof bits);
        top = bits > top ? bits : top;
    }
    double fastest;
    memcpy(&fastest, &top, sizeof top);
    return fastest;
}

static void move(long n, double dt, const double *restrict v, const double *restrict rate, double *restrict s,
                 const double *restrict mass, double *restrict length, double *restrict inverse, double *restrict rho) {
    for (long i = 0; i < n; i++) s[i] = v[i] - 0.5 * (1 - dt * rate[i]) * limited(v[i] - v[i - 1], v[i + 1] - v[i], 0.5);
    s[n] = v[n];
    for (long i = 0; i < n; i++) {
        length[i] += dt * (s[i + 1] - s[i]);
        inverse[i] = 1 / length[i];
        rho[i] = mass[i] * inverse[i];
    }
}

static void remap(long n, double x, const double *length, const double *value, long cells, double *out) {
    for (long i = 0, p = 0; i < cells; i++) {
        double low = 2.0 * i / cells, high = 2.0 * (i + 1) / cells;
        for (out[i] = 0;; x += length[p++]) {
            double front = p == n - 1 ? high : x + length[p], start = larger(x, low), end = smaller(front, high), rise = 0;
            if (end > start) {
                if (p > 0 && p < n - 1)
                    rise = limited(value[p] - value[p - 1], value[p + 1] - value[p],
                                   length[p] / (length[p] + 0.5 * (length[p - 1] + length[p + 1])));
                out[i] += (end - start) / (high - low) * (value[p] + rise * (((start + end) / 2 - x) / length[p] - 0.5));
            }
            if (front >= high) break;
        }
    }
}

void advance(long samples, long cells, long outputs, double cfl, const double *times, const double *density,
             const double *momentum, double *density_out, double *velocity_out) {
    double dx = 2.0 / cells;
    long n = cells / 2 + (long)ceil(0.7 / dx) + 3, width = (n + 23) / 8 * 8;
    double *rows = aligned_alloc(64, 8 * width * sizeof(double));
    double *mass = rows + 8, *length = mass + width, *w = length + width, *rho = w + width;
    double *v = rho + width, *inverse = v + width, *rate = inverse + width, *s = rate + width;
    for (long k = 0; k < samples; k++) {
        for (long i = 0; i < n; i++) {
            long side = k * cells + (i == n - 1) * (cells - 1);
            rho[i] = density[side], w[i] = momentum[side] / rho[i];
            length[i] = dx, inverse[i] = 1 / dx, mass[i] = rho[i] * dx;
        }
        double t = 0, rear = 1 - (n - 1) * dx;
        long q = n - 3; /* no wave has reached the cells up to q + 1 */
        for (long j = 0; j < outputs; j++) {
            while (times[j] - t > 1e-12) {
                speeds(n - q, w + q, rho + q, v + q);
                double dt = fmin(cfl / rates(n - q, rho + q, v + q, inverse + q, rate + q), times[j] - t);
                move(n - q, dt, v + q, rate + q, s + q, mass + q, length + q, inverse + q, rho + q);
                t += dt, rear += dt * s[q];
                q -= q > 0 && length[q + 1] != length[q];
            }
            speeds(n, w, rho, v);
            remap(n, rear, length, rho, cells, density_out + (k * outputs + j) * cells);
            remap(n, rear, length, v, cells, velocity_out + (k * outputs + j) * cells);
        }
    }
    free(rows);
}
