/* The baseline for work with packets' times: four links on one hop under RSG, with bursts of 4 packets and Markov
 * channels of rate 0, 1 or 3. It keeps histograms of the delays and the gaps, or with -DDEADLINE=N drops late packets.
 *
 *     cc -O3 -march=native [-DDEADLINE=20] packets.c -o packets && ./packets SLOTS GAMMA...
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define LINKS 4
#define BURST 4
#define HELD 4096 /* bursts in a queue, and bins of a histogram */
#define CHANCE(p) ((uint64_t)((p) * 9223372036854775808.0))

static const int rates[3] = {0, 1, 3};
static const uint64_t above[3][2] = {{CHANCE(0.8), CHANCE(1)}, {CHANCE(0.02), CHANCE(0.95)}, {0, CHANCE(0.05)}};

static unsigned __int128 lehmer = 0x2545f4914f6cdd1d;
static inline uint64_t draw(void) { return (lehmer *= 0xda942042e4dd58b5) >> 65; }

struct link {
    int64_t state, tsls, in, out, newest; /* packet number n came with burst n / BURST */
    int64_t queues, queues2, tslss, services, sent, ages, delays, delays2;
    int64_t came[HELD], delay_counts[HELD], gap_counts[HELD];
};

static inline void count(int64_t *histogram, int64_t value) {
#ifndef DEADLINE
    histogram[value < HELD ? value : HELD - 1]++;
#endif
}

static inline int64_t head_slot(const struct link *k) { return k->came[(uint64_t)k->out / BURST % HELD]; }

static inline void serve(struct link *k, int64_t slot) {
    if (!rates[k->state]) return;
    count(k->gap_counts, k->tsls);
    k->tsls = 0;
    k->services++;
    for (int i = 0; i < rates[k->state] && k->out < k->in; i++, k->out++) {
        const int64_t delay = slot - (k->newest = head_slot(k));
        count(k->delay_counts, delay);
        k->sent++;
        k->delays += delay;
        k->delays2 += delay * delay;
    }
}

static void simulate(struct link *links, double gamma, int64_t slots) {
    for (int64_t slot = 0; slot < slots; slot++) {
        double weights[LINKS], top = 0;
        unsigned tied[LINKS + 1], n = 0;
        for (int l = 0; l < LINKS; l++) {
            struct link *k = links + l;
            const uint64_t u = draw();
            const int64_t queue = k->in - k->out;
            k->state = (u >= above[k->state][0]) + (u >= above[k->state][1]);
            weights[l] = (queue + gamma * k->tsls) * rates[k->state];
            top = top > weights[l] ? top : weights[l];
            k->queues += queue;
            k->queues2 += queue * queue;
            k->tslss += k->tsls++;
            k->ages += slot - k->newest;
            k->came[(uint64_t)k->in / BURST % HELD] = slot;
            k->in += BURST * (draw() < CHANCE(0.5 / BURST));
        }
        for (int l = 0; l < LINKS; l++) {
            tied[n] = l;
            n += weights[l] >= top;
        }
        serve(links + tied[(draw() >> 31) * n >> 32], slot);
#ifdef DEADLINE
        for (struct link *k = links; k < links + LINKS; k++)
            if (k->out < k->in && head_slot(k) <= slot - DEADLINE) k->out += BURST - k->out % BURST;
#endif
    }
}

int main(int argc, char **argv) {
    const double slots = atol(argv[1]);
    for (int g = 2; g < argc; g++) {
        struct link *links = calloc(LINKS, sizeof *links);
        simulate(links, atof(argv[g]), slots);
        for (struct link *k = links; k < links + LINKS; k++)
            printf("%s %g %g %g %g %g %g %g %g %g\n", argv[g], k->queues / slots, k->queues2 / slots, k->tslss / slots,
                   k->services / slots, 1 - 1.0 * k->sent / k->out, k->ages / slots, 1.0 * k->delays / k->sent,
                   1.0 * k->delays2 / k->sent, (k->delay_counts[0] + k->gap_counts[1]) / slots);
        free(links);
    }
}
