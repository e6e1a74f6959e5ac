/* Variates of every law, a row of LANES at a time: out[row * VECTORS + vector].
 *
 * Lane i's variates come from lane i's stream alone, and are the same to rounding on every
 * instruction set for the same sequence of calls. */
#ifndef SAFESTOCK_VARIATES_H
#define SAFESTOCK_VARIATES_H

#include "streams.h"

/* A buffer of this many rows (8 kB) shares the first-level cache with the ziggurat's table. */
#define ROWS 32

typedef struct {
    vec at[ROWS * VECTORS];
} __attribute__((aligned(64))) Buffer;

void draw_uniform(Streams *streams, vec *out, int rows);
void draw_exponential(Streams *streams, vec *out, int rows, double mean);
void draw_normal(Streams *streams, vec *out, int rows, double mean, double sd);

/* `law` is an array packed by safestock/laws/_samplers.py. */
void draw(const double *law, Streams *streams, vec *out, int rows);

double lane_exponential(Streams *streams, int lane);
double lane_normal(Streams *streams, int lane);

#endif
