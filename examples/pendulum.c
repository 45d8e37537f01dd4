/* A pendulum, y'' = -w^2 sin y, as a perturbed oscillator.
 *
 *     atsh-derive generate atsh5-6 --lang c -o atsh5_6.c
 *     cc -std=c99 -O2 pendulum.c atsh5_6.c -lm -o pendulum
 */

#include <math.h>
#include <stdio.h>

#define ATSH5_6_DECLARATIONS_ONLY
#include "atsh5_6.c"

enum { STEPS = 400 };

static int perturbation(double x, const double *y, double *out, void *data)
{
    const double omega = *(const double *)data;
    (void)x;
    out[0] = omega * omega * (y[0] - sin(y[0]));
    return 0;
}

int main(void)
{
    double omega = 2, angle = 0.5, speed = 0, y[STEPS + 1], dy[STEPS + 1];
    atsh5_6_report report;
    const int status = atsh5_6_integrate(
        perturbation, &omega, 1, 0, 10, STEPS, &angle, &speed, &omega, 1, y, dy, &report);
    if (status != ATSH5_6_OK) {
        fprintf(stderr, "x = %g: %s\n", report.x, atsh5_6_message(status));
        return 1;
    }
    printf("y = %.8f, dy = %.8f after %zu evaluations\n", y[STEPS], dy[STEPS], report.nfev);
    return 0;
}
