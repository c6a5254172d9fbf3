/* The baseline for iSLIP: one iteration on a switch with Bernoulli arrivals at load 0.9, with the requests as bits.
 *
 *     cc -O3 -march=native -DPORTS=8 islip.c -o islip && ./islip SLOTS
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static unsigned __int128 lehmer = 0x2545f4914f6cdd1d;
static inline uint64_t draw(void) { return (lehmer *= 0xda942042e4dd58b5) >> 64; }

static struct link { int64_t queue, tsls, queues, queues2, tslss, services; } links[PORTS][PORTS];

/* The first member of a set that is not empty, going round from the pointer. */
static inline int first_from(uint64_t set, int pointer) {
    const uint64_t later = set >> pointer << pointer;
    return __builtin_ctzll(later ? later : set);
}

int main(int argc, char **argv) {
    const long slots = atol(argv[1]);
    int grant_pointer[PORTS] = {0}, accept_pointer[PORTS] = {0};
    for (long slot = 0; slot < slots; slot++) {
        uint64_t grants[PORTS] = {0};
        for (int out = 0; out < PORTS; out++) {
            uint64_t requests = 0;
            for (int in = 0; in < PORTS; in++) requests |= (uint64_t)(links[in][out].queue > 0) << in;
            if (requests) grants[first_from(requests, grant_pointer[out])] |= 1ull << out;
        }
        for (int in = 0; in < PORTS; in++) {
            const int accepted = grants[in] ? first_from(grants[in], accept_pointer[in]) : -1;
            if (accepted >= 0) {
                accept_pointer[in] = (accepted + 1) % PORTS;
                grant_pointer[accepted] = (in + 1) % PORTS;
            }
            for (int out = 0; out < PORTS; out++) {
                struct link *k = &links[in][out];
                const int64_t served = out == accepted;
                k->queues += k->queue;
                k->queues2 += k->queue * k->queue;
                k->tslss += k->tsls;
                k->services += served;
                k->queue += (draw() < (uint64_t)(0.9 / PORTS * 18446744073709551616.0)) - served;
                k->tsls = (k->tsls + 1) & (served - 1);
            }
        }
    }
    for (struct link *k = *links; k < *links + PORTS * PORTS; k++)
        printf("%g %g %g %g\n", 1.0 * k->queues / slots, 1.0 * k->queues2 / slots, 1.0 * k->tslss / slots,
               1.0 * k->services / slots);
}
