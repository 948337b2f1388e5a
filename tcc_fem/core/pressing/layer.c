/* Where springs meet a rising curve of cubic pieces. Called from layer.py. */
#include <math.h>
#include <stdint.h>

typedef int64_t i64;

/* For each point, solve approach + pressure(approach) / spring = target. Piece k starts at knots[k], has the four
   coefficients from cubics[4k] by rising power, and the last has no end. Before the first, the faces are apart. */
i64 meet_curve(i64 piece_count, const double *knots, const double *cubics, i64 count, const double *targets,
               const double *springs, double *approaches, double *pressures, double *slopes) {
  for (i64 i = 0; i < count; i++) {
    double spring = springs[i];
    if (!(targets[i] > 0)) {
      approaches[i] = targets[i], pressures[i] = 0, slopes[i] = targets[i] < 0 ? 0 : cubics[1];
      continue;
    }
    i64 piece = 0;
    for (i64 end = piece_count; end - piece > 1;) {
      i64 middle = (piece + end) / 2;
      if (knots[middle] + cubics[4 * middle] / spring < targets[i]) piece = middle;
      else end = middle;
    }
    const double *c = cubics + 4 * piece;
    double left = targets[i] - knots[piece] - c[0] / spring;
    double low = 0, high = piece + 1 < piece_count ? fmin(left, knots[piece + 1] - knots[piece]) : left;
    /* Newton's method, which bisects where a step would leave what is known to hold the root. */
    double x = fmin(left / (1 + c[1] / spring), high);
    for (int step = 0; step < 100; step++) {
      double excess = x + x * (c[1] + x * (c[2] + x * c[3])) / spring - left;
      if (fabs(excess) <= 1e-15 * left) break;
      if (excess > 0) high = x;
      else low = x;
      double next = x - excess / (1 + (c[1] + x * (2 * c[2] + 3 * x * c[3])) / spring);
      if (!(next > low && next < high)) next = (low + high) / 2;
      if (next == x) break;
      x = next;
    }
    approaches[i] = knots[piece] + x;
    pressures[i] = fmax(c[0] + x * (c[1] + x * (c[2] + x * c[3])), 0);
    slopes[i] = fmax(c[1] + x * (2 * c[2] + 3 * x * c[3]), 0);
  }
  return count;
}
