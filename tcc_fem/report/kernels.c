/* The loops over pixels and cells that the pictures need. Called from kernels.py. */
#include <math.h>
#include <stdint.h>

typedef int32_t i32;
typedef int64_t i64;

/* A linear field over the image: its value at pixel (0, 0), and its slopes. */
typedef struct { double start, along_x, along_y; } Plane;

static inline Plane plane(const i32 *corners, const double *x, const double *y, const double *v) {
  i32 a = corners[0], b = corners[1], c = corners[2];
  double x1 = x[b] - x[a], x2 = x[c] - x[a], y1 = y[b] - y[a], y2 = y[c] - y[a], v1 = v[b] - v[a], v2 = v[c] - v[a];
  double area = x1 * y2 - x2 * y1;
  if (fabs(area) < 1e-9) area = INFINITY;
  double along_x = (v1 * y2 - v2 * y1) / area, along_y = (v2 * x1 - v1 * x2) / area;
  return (Plane){v[a] - along_x * x[a] - along_y * y[a], along_x, along_y};
}

/* The first pixel centre at or after a position, from 0 to `size`. Centres are at whole numbers. */
static inline i64 pixel(double at, i64 size) {
  if (!(at > 0 && at < size)) return at > 0 ? size : 0;
  return (i64)at + ((i64)at < at);
}

/* Two triangles get the very same number for the edge between them, and so leave no hole. */
static inline double crossing(const double *x, const double *y, i32 top, i32 bottom, i64 row) {
  return x[top] + (row - y[top]) / (y[bottom] - y[top]) * (x[bottom] - x[top]);
}

/* Put the depth and the number of each triangle into the pixels at which it is the nearest yet. */
i64 nearest(i64 count, const i32 *corners, const double *x, const double *y, const double *z, i64 height, i64 width,
            float *depth, i32 *seen) {
  for (i64 t = 0; t < count; t++) {
    i32 a = corners[3 * t], b = corners[3 * t + 1], c = corners[3 * t + 2], spare;
    if (y[b] < y[a]) spare = a, a = b, b = spare;
    if (y[c] < y[b]) spare = b, b = c, c = spare;
    if (y[b] < y[a]) spare = a, a = b, b = spare;
    Plane depths = plane(corners + 3 * t, x, y, z);
    for (i64 row = pixel(y[a], height), bottom = pixel(y[c], height); row < bottom; row++) {
      i64 one = pixel(crossing(x, y, a, c, row), width);
      i64 other = pixel(row < y[b] ? crossing(x, y, a, b, row) : crossing(x, y, b, c, row), width);
      for (i64 column = one < other ? one : other, end = one + other - column; column < end; column++) {
        float own = (float)(depths.start + depths.along_y * row + depths.along_x * column);
        if (own <= depth[row * width + column]) depth[row * width + column] = own, seen[row * width + column] = (i32)t;
      }
    }
  }
  return 0;
}

/* A field of the points at each pixel, from the triangle that is seen there. */
i64 paint(const i32 *corners, const double *x, const double *y, const double *values, i64 height, i64 width,
          const i32 *seen, double *image) {
  const Plane nothing = {NAN, 0, 0};
  Plane field = nothing;
  for (i64 row = 0, last = -1; row < height; row++)
    for (i64 column = 0; column < width; column++) {
      if (*seen != last) field = (last = *seen) < 0 ? nothing : plane(corners + 3 * last, x, y, values);
      seen++, *image++ = field.start + field.along_x * column + field.along_y * row;
    }
  return 0;
}

/* Flag the cells of which some nodes are flagged, but not all. */
i64 mixed_cells(i64 count, i64 width, const i32 *cells, const uint8_t *flags, uint8_t *result) {
  for (i64 c = 0; c < count; c++) {
    i64 flagged = 0;
    for (i64 v = 0; v < width; v++) flagged += flags[cells[c * width + v]];
    result[c] = flagged > 0 && flagged < width;
  }
  return 0;
}
