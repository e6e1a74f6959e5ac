/* An optimiser in C that takes its objective as a callback, as NLopt does. See embedding_c.py. */

typedef double (*objective)(unsigned n, const double *x, double *gradient, void *data);

/* Move one entry of x at a time by `step`, for as long as that helps. Return the least value. */
double compass_search(objective f, void *data, unsigned n, double *x, double step, double finest)
{
    double best = f(n, x, 0, data);
    while (step >= finest) {
        int moved = 0;
        for (unsigned i = 0; i < 2 * n; i++) {
            double before = x[i / 2];
            x[i / 2] += i % 2 ? step : -step;
            double value = f(n, x, 0, data);
            if (value < best)
                best = value, moved = 1;
            else
                x[i / 2] = before;
        }
        if (!moved) step /= 2;
    }
    return best;
}
