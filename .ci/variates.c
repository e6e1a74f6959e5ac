/* Writes variates of every kind of sampler to variates.bin, for comparing two builds of csrc. */
#include <stdio.h>

#include "variates.h"

enum { DRAWS = 1000 };

/* Two slots of an alias table: the first keeps half and gives half to the second. */
#define SLOTS 2, 0x1.8000000000001p0, 0x1.fffffffffffffp0

static const double laws[][10] = {
    {0, 2.5},                              /* exponential */
    {1, 0.3, 2},                           /* gamma, by each of its three methods */
    {1, 3, 2},
    {1, 7.5, 2},
    {2, 10, 1},                            /* normal */
    {3, 1, 4, 0},                          /* uniform, flat and sloped */
    {3, 1, 4, 1.5},
    {4, SLOTS, 0.25, 9},                   /* atoms */
    {5, SLOTS, 0.25, 9},                   /* hyperexponential */
    {6, SLOTS, 1, 2, 0.5, 3.5, 1, -0.25},  /* cells */
    {7, SLOTS, 5},                         /* counts */
};

int main(void)
{
    static vec out[DRAWS * VECTORS];
    const uint64_t seed[3] = {UINT64_MAX, 12345, 7};
    FILE *file = fopen("variates.bin", "wb");
    for (unsigned i = 0; i < sizeof laws / sizeof *laws; i++) {
        Streams streams;
        open_streams(&streams, seed, i);
        draw(laws[i], &streams, out, DRAWS);
        fwrite(out, sizeof out, 1, file);
    }
    return fclose(file);
}
