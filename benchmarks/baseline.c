/* What a careful researcher would write in C for one network: sizes known to the compiler, no branch in the
 * update, a fast generator, uniform ties, and the sums behind links.csv.
 *
 *     cc -O3 -march=native [-DSWITCH] baseline.c -o baseline && ./baseline SLOTS GAMMA...
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef SWITCH /* a schedule is a set of links, as bits */
#define LINKS 9
#define RATE 0.3
static const unsigned schedules[] = {0421, 0241, 0412, 0142, 0214, 0124};
#else
#define LINKS 4
#define RATE 0.225
static const unsigned schedules[] = {1, 2, 4, 8};
#endif
#define COUNT (int)(sizeof schedules / sizeof *schedules)

static unsigned __int128 lehmer = 0x2545f4914f6cdd1d;
static inline uint64_t draw(void) { return (lehmer *= 0xda942042e4dd58b5) >> 64; }

struct link { int64_t queue, tsls, queues, queues2, tslss, services, gaps2, unused; };

static inline unsigned heaviest(const struct link *links, double gamma) {
    double own[LINKS], totals[COUNT], top = 0;
    unsigned tied[COUNT + 1], n = 0;
    for (int l = 0; l < LINKS; l++) own[l] = links[l].queue + gamma * links[l].tsls;
#pragma GCC unroll 16
    for (int s = 0; s < COUNT; s++) {
        double total = -0.0;
#pragma GCC unroll 16
        for (int l = 0; l < LINKS; l++)
            if (schedules[s] >> l & 1) total += own[l];
        totals[s] = total;
        top = top > total ? top : total;
    }
    for (int s = 0; s < COUNT; s++) {
        tied[n] = schedules[s];
        n += totals[s] >= top;
    }
    return tied[(unsigned __int128)draw() * n >> 64];
}

int main(int argc, char **argv) {
    const long slots = atol(argv[1]);
    for (int g = 2; g < argc; g++) {
        const double gamma = atof(argv[g]);
        struct link links[LINKS] = {0};
        for (long slot = 0; slot < slots; slot++) {
            const unsigned schedule = heaviest(links, gamma);
            for (int l = 0; l < LINKS; l++) {
                struct link *k = links + l;
                const int64_t served = schedule >> l & 1, gap = (k->tsls + 1) & -served;
                const int64_t backlog = k->queue + (draw() < (uint64_t)(RATE * 18446744073709551616.0));
                const int64_t idle = served > backlog;
                k->queues += k->queue;
                k->queues2 += k->queue * k->queue;
                k->tslss += k->tsls;
                k->services += served;
                k->gaps2 += gap * gap;
                k->unused += idle;
                k->queue = backlog - served + idle;
                k->tsls = k->tsls + 1 - gap;
            }
        }
        for (struct link *k = links; k < links + LINKS; k++)
            printf("%g %g %g %g %g %g %g\n", gamma, 1.0 * k->queues / slots, 1.0 * k->queues2 / slots,
                   1.0 * k->tslss / slots, 1.0 * k->services / slots, 1.0 * k->gaps2 / slots, 1.0 * k->unused / slots);
    }
}
