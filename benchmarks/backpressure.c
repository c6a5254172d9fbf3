/* The baseline for flows: backpressure on a 5 x 5 grid, with a flow from each corner to the opposite one.
 * Links that share a node conflict, and the schedule is greedy, with random ties.
 *
 *     cc -O3 -march=native backpressure.c -o backpressure && ./backpressure SLOTS
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define SIDE 5
#define NODES (SIDE * SIDE)
#define LINKS (2 * SIDE * (SIDE - 1))
#define FLOWS 4
#define RATE 0.1
static const int source[FLOWS] = {0, SIDE - 1, NODES - SIDE, NODES - 1};

static unsigned __int128 lehmer = 0x2545f4914f6cdd1d;
static inline uint64_t draw(void) { return (lehmer *= 0xda942042e4dd58b5) >> 64; }

struct hop { int64_t key; int flow, from, to; }; /* the key is the weight, with random bits below it */

int main(int argc, char **argv) {
    const long slots = atol(argv[1]);
    int ends[LINKS][2], links = 0;
    for (int n = 0; n < NODES; n++) {
        if (n % SIDE < SIDE - 1) ends[links][0] = n, ends[links++][1] = n + 1;
        if (n + SIDE < NODES) ends[links][0] = n, ends[links++][1] = n + SIDE;
    }
    int64_t queue[NODES][FLOWS] = {0}, queues[NODES][FLOWS] = {0}, delivered[FLOWS] = {0};
    for (long slot = 0; slot < slots; slot++) {
        struct hop sorted[LINKS];
        int count = 0;
        for (int l = 0; l < LINKS; l++) {
            const int a = ends[l][0], b = ends[l][1];
            const uint64_t ties = draw();
            int64_t best = 0;
            for (int f = 0; f < FLOWS; f++) {
                const int64_t key = llabs(queue[a][f] - queue[b][f]) << 16 | (ties >> 16 * f & 0xfffc) | f;
                best = key > best ? key : best;
            }
            if (!(best >> 16)) continue;
            const int f = best & 3, forward = queue[a][f] > queue[b][f];
            const struct hop hop = {(best & ~0xffff) | (draw() & 0xffff), f, forward ? a : b, forward ? b : a};
            int place = count++;
            for (; place && sorted[place - 1].key < hop.key; place--) sorted[place] = sorted[place - 1];
            sorted[place] = hop;
        }
        for (int n = 0; n < NODES; n++)
            for (int f = 0; f < FLOWS; f++) queues[n][f] += queue[n][f];
        for (int f = 0; f < FLOWS; f++) queue[source[f]][f] += draw() < (uint64_t)(RATE * 18446744073709551616.0);
        uint32_t busy = 0;
        for (const struct hop *hop = sorted; hop < sorted + count; hop++) {
            const uint32_t nodes = 1u << hop->from | 1u << hop->to;
            if (busy & nodes) continue;
            busy |= nodes;
            queue[hop->from][hop->flow]--;
            if (hop->to == NODES - 1 - source[hop->flow]) delivered[hop->flow]++;
            else queue[hop->to][hop->flow]++;
        }
    }
    for (int f = 0; f < FLOWS; f++) {
        int64_t total = 0;
        for (int n = 0; n < NODES; n++) total += queues[n][f];
        printf("%g %g\n", 1.0 * total / slots, 1.0 * delivered[f] / slots);
    }
}
