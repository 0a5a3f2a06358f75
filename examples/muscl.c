/* A second-order ARZ solver for `trafficuq check`: MUSCL with minmod, Rusanov's flux, Heun and Strang splitting.
 *
 *     cc -O2 examples/muscl.c -o muscl -lm
 *     trafficuq check --order 2 --command "./muscl {problem}"
 *
 * -DSLIP=0.05 plants a fault: the relaxation time is 5% too long.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifndef SLIP
#define SLIP 0
#endif

enum { GHOSTS = 2 };
static const double CFL = 0.45;

typedef struct { double rho, q; } State;

static int cells, is_ring;
static double exponent;

static double hesitation(State u) {
    return exponent == 1 ? u.rho : exponent == 2 ? u.rho * u.rho : pow(u.rho, exponent);
}

static double velocity(State u) { return u.q / u.rho - hesitation(u); }
static double fastest(State u) { return fmax(fabs(velocity(u)), fabs(velocity(u) - exponent * hesitation(u))); }
static double minmod(double a, double b) { return a * b <= 0 ? 0 : fabs(a) < fabs(b) ? a : b; }

/* The value of the cell u[0] at its right face (side = 1) or its left one (side = -1). */
static State at_face(const State *u, int side) {
    return (State){u[0].rho + side * minmod(u[0].rho - u[-1].rho, u[1].rho - u[0].rho) / 2,
                   u[0].q + side * minmod(u[0].q - u[-1].q, u[1].q - u[0].q) / 2};
}

/* Through the left face of the cell u[0]. */
static State flux(const State *u) {
    State l = at_face(u - 1, 1), r = at_face(u, -1);
    double v_l = velocity(l), v_r = velocity(r), a = fmax(fastest(l), fastest(r));
    return (State){(l.rho * (v_l + a) + r.rho * (v_r - a)) / 2, (l.q * (v_l + a) + r.q * (v_r - a)) / 2};
}

static void euler_step(State *u, State *next, double ratio) {
    for (int k = 1; k <= GHOSTS; k++) {
        u[-k] = u[is_ring ? cells - k : 0];
        u[cells - 1 + k] = u[is_ring ? k - 1 : cells - 1];
    }
    State in = flux(u);
    for (int i = 0; i < cells; i++) {
        State out = flux(u + i + 1);
        next[i] = (State){u[i].rho - ratio * (out.rho - in.rho), u[i].q - ratio * (out.q - in.q)};
        in = out;
    }
}

/* Exactly, at fixed density: q approaches its value at the speed V = 1 - rho. */
static void relax(State *u, double decay) {
    for (int i = 0; i < cells; i++) {
        double settled = u[i].rho * (1 - u[i].rho + hesitation(u[i]));
        u[i].q = settled + (u[i].q - settled) * decay;
    }
}

static int fail(const char *what, const char *file) {
    fprintf(stderr, "%s %s\n", what, file);
    return 1;
}

int main(int count, char **arguments) {
    if (count != 10) return fail("usage: muscl", "CELLS START END FINAL_TIME GAMMA EPSILON BOUNDARY INITIAL OUT");
    cells = atoi(arguments[1]), exponent = atof(arguments[5]), is_ring = !strcmp(arguments[7], "periodic");
    double dx = (atof(arguments[3]) - atof(arguments[2])) / cells;
    double final_time = atof(arguments[4]), epsilon = (1 + SLIP) * atof(arguments[6]); /* atof reads "inf" */
    size_t padded = cells + 2 * GHOSTS;
    State *memory = calloc(3 * padded, sizeof(State));
    if (!memory) return fail("no memory for the cells:", arguments[1]);
    State *u = memory + GHOSTS, *first = u + padded, *second = first + padded;

    FILE *file = fopen(arguments[8], "r");
    if (!file || fscanf(file, "%*[^\n]") == EOF) return fail("cannot read", arguments[8]);
    for (int i = 0; i < cells; i++) /* x,density,velocity,q */
        if (fscanf(file, "%*f,%lf,%*f,%lf", &u[i].rho, &u[i].q) != 2) return fail("too few rows in", arguments[8]);
    fclose(file);

    for (double time = 0, dt; time < final_time; time += dt) {
        double speed = 0;
        for (int i = 0; i < cells; i++) speed = fmax(speed, fastest(u[i]));
        dt = fmin(CFL * dx / speed, final_time - time);
        relax(u, exp(-dt / 2 / epsilon));
        euler_step(u, first, dt / dx);
        euler_step(first, second, dt / dx);
        for (int i = 0; i < cells; i++) u[i] = (State){(u[i].rho + second[i].rho) / 2, (u[i].q + second[i].q) / 2};
        relax(u, exp(-dt / 2 / epsilon));
    }

    if (!(file = fopen(arguments[9], "w"))) return fail("cannot write", arguments[9]);
    fprintf(file, "density,velocity\n");
    for (int i = 0; i < cells; i++) fprintf(file, "%.17g,%.17g\n", u[i].rho, velocity(u[i]));
    free(memory);
    return fclose(file) ? fail("cannot write", arguments[9]) : 0;
}
