/* The few loops over cells and facets that NumPy cannot do quickly. Called from kernels.py. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef int32_t i32;
typedef int64_t i64;
typedef uint64_t u64;

/* The SplitMix64 finaliser (public domain constants). */
static inline u64 mix(u64 z) {
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL;
  z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL;
  return z ^ (z >> 31);
}

/* XOR a hash of each facet and its cell's tag into the facet's vertices. A facet inside a body
   is met twice and cancels, so only the vertices on the skin of a body stay non-zero. */
i64 mark_skin(i64 cell_count, i64 width, const i32 *cells, const i32 *tags, i64 facet_count, i64 corners,
              const i32 *table, u64 *marks) {
  for (i64 c = 0; c < cell_count; c++) {
    const i32 *cell = cells + c * width;
    u64 keys[8], salt = mix((u64)tags[c] + 0x51ed270bULL);
    for (i64 v = 0; v < width && v < 8; v++) keys[v] = mix((u64)cell[v] + 0x9e3779b97f4a7c15ULL);
    for (i64 f = 0; f < facet_count; f++) {
      u64 sum = salt;
      for (i64 v = 0; v < corners; v++) sum += keys[table[f * corners + v]];
      sum = mix(sum);
      for (i64 v = 0; v < corners; v++) marks[cell[table[f * corners + v]]] ^= sum;
    }
  }
  return 0;
}

/* List (cell, facet) for the facets whose vertices are all flagged. Returns how many there are. */
i64 flagged_facets(i64 cell_count, i64 width, const i32 *cells, const uint8_t *flags, i64 facet_count, i64 corners,
                   const i32 *table, i64 room, i32 *found) {
  unsigned needed[6] = {0};
  for (i64 f = 0; f < facet_count; f++)
    for (i64 v = 0; v < corners; v++) needed[f] |= 1u << table[f * corners + v];
  i64 count = 0;
  for (i64 c = 0; c < cell_count; c++) {
    unsigned present = 0;
    for (i64 v = 0; v < width && v < 8; v++) present |= (unsigned)flags[cells[c * width + v]] << v;
    for (i64 f = 0; present && f < facet_count; f++)
      if ((present & needed[f]) == needed[f]) {
        if (count < room) found[2 * count] = (i32)c, found[2 * count + 1] = (i32)f;
        count++;
      }
  }
  return count;
}

static inline int boxes_meet(const double *a, const double *b) {
  return a[0] <= b[3] && b[0] <= a[3] && a[1] <= b[4] && b[1] <= a[4] && a[2] <= b[5] && b[2] <= a[5];
}

/* A tree of bounding boxes: a binary heap over boxes that come sorted along a space-filling curve. */
static double *box_tree(i64 count, const double *boxes, i64 *leaf_count) {
  i64 leaves = 1;
  while (leaves < count) leaves *= 2;
  double *tree = malloc(12 * leaves * sizeof(double));
  if (!tree) return NULL;
  memcpy(tree + 6 * leaves, boxes, 6 * count * sizeof(double));
  for (i64 n = leaves + count; n < 2 * leaves; n++)
    for (int d = 0; d < 3; d++) tree[6 * n + d] = INFINITY, tree[6 * n + 3 + d] = -INFINITY;
  for (i64 n = leaves - 1; n > 0; n--)
    for (int d = 0; d < 3; d++) {
      const double *first = tree + 12 * n + d, *second = first + 6; /* fmin and fmax would be calls */
      tree[6 * n + d] = first[0] < second[0] ? first[0] : second[0];
      tree[6 * n + 3 + d] = first[3] > second[3] ? first[3] : second[3];
    }
  *leaf_count = leaves;
  return tree;
}

/* List the pairs of boxes that meet. `second` comes sorted for `box_tree`. Returns how many pairs there are. */
i64 box_pairs(i64 first_count, const double *first, i64 second_count, const double *second, i64 room, i32 *found) {
  i64 leaves, count = 0;
  double *tree = box_tree(second_count, second, &leaves);
  if (!tree) return -1;
  for (i64 i = 0; i < first_count; i++) {
    i64 stack[128] = {1}, depth = 1;
    while (depth) {
      i64 n = stack[--depth];
      if (!boxes_meet(first + 6 * i, tree + 6 * n)) continue;
      if (n < leaves) {
        stack[depth++] = 2 * n + 1;
        stack[depth++] = 2 * n;
      } else {
        if (count < room) found[2 * count] = (i32)i, found[2 * count + 1] = (i32)(n - leaves);
        count++;
      }
    }
  }
  free(tree);
  return count;
}

static inline double dot(const double *a, const double *b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

static inline int ray_meets_box(const double *start, const double *direction, double near, double far,
                                const double *box) {
  if (box[0] > box[3]) return 0;
  for (int d = 0; d < 3; d++) {
    if (direction[d] == 0) {
      if (start[d] < box[d] || start[d] > box[3 + d]) return 0;
      continue;
    }
    double low = (box[d] - start[d]) / direction[d], high = (box[3 + d] - start[d]) / direction[d];
    double enters = low < high ? low : high, leaves = low < high ? high : low;
    if (enters > near) near = enters;
    if (leaves < far) far = leaves;
  }
  return near <= far;
}

/* List (ray, simplex) wherever a ray crosses a simplex between the two distances of its span, and the distance.
   The simplices come sorted for `box_tree`, with frames as for `clip`. Returns how many crossings there are. */
i64 cross(i64 ray_count, const double *starts, const double *directions, const double *spans, i64 simplex_count,
          const double *boxes, const double *origins, const double *frames, i64 room, i32 *found, double *distances) {
  i64 leaves, count = 0;
  double *tree = box_tree(simplex_count, boxes, &leaves);
  if (!tree) return -1;
  for (i64 r = 0; r < ray_count; r++) {
    const double *start = starts + 3 * r, *direction = directions + 3 * r;
    i64 stack[128] = {1}, depth = 1;
    while (depth) {
      i64 n = stack[--depth];
      if (!ray_meets_box(start, direction, spans[2 * r], spans[2 * r + 1], tree + 6 * n)) continue;
      if (n < leaves) {
        stack[depth++] = 2 * n + 1;
        stack[depth++] = 2 * n;
        continue;
      }
      const double *frame = frames + 12 * (n - leaves), *origin = origins + 3 * (n - leaves);
      double arm[3] = {start[0] - origin[0], start[1] - origin[1], start[2] - origin[2]};
      double cosine = dot(frame + 9, direction);
      if (fabs(cosine) < 1e-6) continue;
      double distance = -dot(frame + 9, arm) / cosine;
      if (distance < spans[2 * r] || distance > spans[2 * r + 1]) continue;
      for (int d = 0; d < 3; d++) arm[d] += distance * direction[d];
      /* A ray through an edge crosses both simplices, so that none slips between them. */
      if (1 + dot(frame, arm) < -1e-8 || dot(frame + 3, arm) < -1e-8 || dot(frame + 6, arm) < -1e-8) continue;
      if (count < room) found[2 * count] = (i32)r, found[2 * count + 1] = (i32)(n - leaves), distances[count] = distance;
      count++;
    }
  }
  free(tree);
  return count;
}

/* For the corners of facets, in runs that meet at one node: how far above and below its facet's plane the smooth
   surface may lie, from the normals that turn gently there. `bulges` starts at zero. */
i64 corner_bulges(i64 count, const i64 *nodes, const double *normals, const double *arms, const double *sharp,
                  double *bulges) {
  for (i64 first = 0, last; first < count; first = last) {
    for (last = first + 1; last < count && nodes[last] == nodes[first];) last++;
    for (i64 own = first; own < last; own++)
      for (i64 other = first; other < last; other++) {
        double cosine = dot(normals + 3 * own, normals + 3 * other);
        if (cosine <= *sharp || cosine >= 1 - 1e-12) continue;
        double rise = dot(normals + 3 * other, arms + 3 * own) / 2;
        bulges[2 * own] = fmax(bulges[2 * own], rise);
        bulges[2 * own + 1] = fmax(bulges[2 * own + 1], -rise);
      }
  }
  return 0;
}

/* A corner of an overlap: barycentric coordinates in the first and second simplex, and the gap. */
typedef struct { double at[7]; } Corner;

static Corner between(const Corner *p, const Corner *q, int side) {
  double t = p->at[side] / (p->at[side] - q->at[side]);
  Corner cut;
  for (int k = 0; k < 7; k++) cut.at[k] = p->at[k] + t * (q->at[k] - p->at[k]);
  return cut;
}

/* Keep the part of a polygon, or of a segment, where one barycentric coordinate is positive. */
static int cut_polygon(Corner *polygon, int size, int side, int closed) {
  Corner kept[12];
  int count = 0;
  for (int i = 0; i < size && count < 10; i++) {
    const Corner *p = polygon + i, *q = polygon + (i + 1) % size;
    if (p->at[side] >= 0) kept[count++] = *p;
    if ((closed || i + 1 < size) && p->at[side] * q->at[side] < 0) kept[count++] = between(p, q, side);
  }
  memcpy(polygon, kept, count * sizeof(Corner));
  return count;
}

/* Intersect pairs of segments (corners = 2) or triangles (3), seen along the normal of the first.
   `frames` holds, for each first simplex, four affine functions of position: its three barycentric
   coordinates and the height above it. Writes the simplices that tile the overlaps, each with its
   pair and its share of the first simplex. Returns how many there are. */
i64 clip(i64 pair_count, const i32 *pairs, i64 corners, const double *origins, const double *frames,
         const double *second, i64 room, i32 *sources, double *shares, double *tile_corners) {
  Corner *pieces = (Corner *)tile_corners;
  i64 count = 0;
  for (i64 p = 0; p < pair_count; p++) {
    const double *origin = origins + 3 * (i64)pairs[2 * p], *frame = frames + 12 * (i64)pairs[2 * p];
    Corner polygon[12];
    memset(polygon, 0, 3 * sizeof(Corner));
    for (int v = 0; v < corners; v++) {
      const double *x = second + 3 * (corners * pairs[2 * p + 1] + v);
      for (int k = 0; k < 4; k++)
        for (int d = 0; d < 3; d++) polygon[v].at[k < 3 ? k : 6] += frame[3 * k + d] * (x[d] - origin[d]);
      polygon[v].at[0] += 1;
      polygon[v].at[3 + v] = 1;
    }
    int size = (int)corners;
    for (int side = 0; side < corners && size >= corners; side++) size = cut_polygon(polygon, size, side, corners == 3);
    for (int i = 1; i + corners - 2 < size; i++) {
      const double *a = polygon[0].at, *b = polygon[i].at, *c = polygon[i + corners - 2].at;
      double share = fabs(corners == 2 ? b[1] - a[1] : (b[1] - a[1]) * (c[2] - a[2]) - (c[1] - a[1]) * (b[2] - a[2]));
      if (share < 1e-13) continue;
      if (count < room) {
        sources[count] = (i32)p;
        shares[count] = share;
        pieces[corners * count] = polygon[0];
        memcpy(pieces + corners * count + 1, polygon + i, (corners - 1) * sizeof(Corner));
      }
      count++;
    }
  }
  return count;
}

static inline u64 spread_bits(u64 v) {
  v = (v | v << 32) & 0x1f00000000ffffULL;
  v = (v | v << 16) & 0x1f0000ff0000ffULL;
  v = (v | v << 8) & 0x100f00f00f00f00fULL;
  v = (v | v << 4) & 0x10c30c30c30c30c3ULL;
  return (v | v << 2) & 0x1249249249249249ULL;
}

/* Positions along the Morton curve of points in the unit cube. */
i64 morton_keys(i64 count, i64 dimension, const double *points, i64 *keys) {
  for (i64 i = 0; i < count; i++) {
    u64 key = 0;
    for (i64 d = 0; d < dimension; d++) key |= spread_bits((u64)(points[i * dimension + d] * 2097151.0)) << d;
    keys[i] = (i64)key;
  }
  return 0;
}

/* Renumber the cells' nodes, and sort the cells by their lowest new node. */
i64 sort_cells(i64 cell_count, i64 width, const i32 *cells, i64 node_count, const i32 *numbers, i32 *sorted,
               i32 *order) {
  i64 *starts = calloc(node_count + 1, sizeof(i64));
  i32 *lowest = malloc((cell_count + 1) * sizeof(i32));
  if (!starts || !lowest) return free(starts), free(lowest), -1;
  for (i64 c = 0; c < cell_count; c++) {
    i32 low = numbers[cells[c * width]];
    for (i64 v = 1; v < width; v++)
      if (numbers[cells[c * width + v]] < low) low = numbers[cells[c * width + v]];
    starts[(lowest[c] = low) + 1]++;
  }
  for (i64 n = 0; n < node_count; n++) starts[n + 1] += starts[n];
  for (i64 c = 0; c < cell_count; c++) {
    i64 place = starts[lowest[c]]++;
    order[place] = (i32)c;
    for (i64 v = 0; v < width; v++) sorted[place * width + v] = numbers[cells[c * width + v]];
  }
  return free(starts), free(lowest), 0;
}

/* The least and greatest Jacobian determinant of each cell over some reference points, each over the
   product of the Jacobian's column lengths. `slopes` is (point, direction, node). */
i64 jacobian_range(i64 cell_count, i64 width, const i32 *cells, i64 dimension, const double *points, i64 point_count,
                   const double *slopes, float *range) {
  for (i64 c = 0; c < cell_count; c++) {
    double low = INFINITY, high = -INFINITY;
    for (i64 q = 0; q < point_count; q++) {
      double j[3][3] = {{0, 0, 0}, {0, 0, 0}, {0, 0, dimension == 2}}, size = 1;
      for (i64 r = 0; r < dimension; r++) {
        for (i64 v = 0; v < width; v++) {
          double slope = slopes[(q * dimension + r) * width + v];
          for (i64 d = 0; slope != 0 && d < dimension; d++) j[r][d] += slope * points[cells[c * width + v] * dimension + d];
        }
        size *= j[r][0] * j[r][0] + j[r][1] * j[r][1] + j[r][2] * j[r][2];
      }
      double volume = j[0][0] * (j[1][1] * j[2][2] - j[1][2] * j[2][1]) - j[0][1] * (j[1][0] * j[2][2] - j[1][2] * j[2][0]) +
                      j[0][2] * (j[1][0] * j[2][1] - j[1][1] * j[2][0]);
      double shape = size > 0 ? volume / sqrt(size) : 0;
      if (shape < low) low = shape;
      if (shape > high) high = shape;
    }
    range[2 * c] = (float)low, range[2 * c + 1] = (float)high;
  }
  return 0;
}

/* Number the distinct values in order of first appearance, with a hash table of `room` slots, a power of two.
   Returns how many there are, or `room` if the table is too small. */
i64 compact(i64 count, const i64 *values, i64 room, i64 *distinct, i32 *numbers) {
  i32 *slots = malloc(room * sizeof(i32));
  if (!slots) return -1;
  memset(slots, -1, room * sizeof(i32));
  i64 found = 0;
  for (i64 i = 0; i < count; i++) {
    /* Runs of 16 values stay together, since neighbouring cells have neighbouring nodes. */
    u64 slot = (mix((u64)values[i] >> 4) + (values[i] & 15)) & (room - 1);
    while (slots[slot] >= 0 && distinct[slots[slot]] != values[i]) slot = (slot + 17) & (room - 1);
    if (slots[slot] < 0) {
      if (2 * found >= room) return free(slots), room;
      distinct[slots[slot] = (i32)found++] = values[i];
    }
    numbers[i] = slots[slot];
  }
  return free(slots), found;
}

/* The same in rising order, with a slot for each value below `limit`. Returns more than that if one has none. */
i64 compact_below(i64 count, const i32 *values, i64 limit, i64 *distinct, i32 *numbers) {
  i32 *slots = calloc(limit + 1, sizeof(i32));
  if (!slots) return -1;
  i64 found = 0;
  for (i64 i = 0; i < count; i++) {
    if ((u64)values[i] >= (u64)limit) return free(slots), limit + 1;
    slots[values[i]] = 1;
  }
  for (i64 value = 0; value < limit; value++)
    if (slots[value]) distinct[slots[value] = (i32)found++] = value;
  for (i64 i = 0; i < count; i++) numbers[i] = slots[values[i]];
  return free(slots), found;
}

/* Flag the nodes of the cells. */
i64 mark_used(i64 count, const i32 *nodes, uint8_t *flags) {
  for (i64 i = 0; i < count; i++) flags[nodes[i]] = 1;
  return 0;
}

/* The greatest of the values at each cell's nodes. */
i64 greatest(i64 cell_count, i64 width, const i32 *cells, const i32 *values, i32 *result) {
  for (i64 c = 0; c < cell_count; c++) {
    i32 most = values[cells[c * width]];
    for (i64 v = 1; v < width; v++) most = values[cells[c * width + v]] > most ? values[cells[c * width + v]] : most;
    result[c] = most;
  }
  return 0;
}

/* Divide each box into bins along its own axis, and number each point's bin through all the boxes. */
i64 bin_points(i64 count, i64 dimension, const double *points, const i32 *boxes, const i32 *axes, const double *starts,
               const double *widths, i64 bins, i64 *places) {
  for (i64 i = 0; i < count; i++) {
    i64 box = boxes[i];
    double share = (points[i * dimension + axes[box]] - starts[box]) / widths[box];
    places[i] = box * bins + (i64)((share > 0 ? share < 1 ? share : 1 : 0) * (bins - 1));
  }
  return 0;
}

/* Order the rows by their keys, which lie below `limit`, and count those with each key. `counts` starts at zero. */
i64 group_by(i64 count, const i32 *keys, i64 limit, i64 *counts, i64 *order) {
  for (i64 i = 0, run; i < count; i += run) { /* equal keys mostly come in runs */
    if (keys[i] < 0 || keys[i] >= limit) return 1;
    for (run = 1; i + run < count && keys[i + run] == keys[i];) run++;
    counts[keys[i]] += run;
  }
  i64 *starts = calloc(limit, sizeof(i64));
  if (!starts) return -1;
  for (i64 key = 1; key < limit; key++) starts[key] = starts[key - 1] + counts[key - 1];
  for (i64 i = 0; i < count; i++) order[starts[keys[i]]++] = i;
  return free(starts), 0;
}

static inline i32 root(i32 *parents, i32 node) {
  while (parents[node] != node) node = parents[node] = parents[parents[node]];
  return node;
}

/* Label the nodes that cells connect, from zero in order of their lowest node. Returns how many labels there are. */
i64 components(i64 cell_count, i64 width, const i32 *cells, i64 node_count, i32 *labels) {
  for (i64 n = 0; n < node_count; n++) labels[n] = (i32)n;
  for (i64 c = 0; c < cell_count; c++) {
    i32 first = root(labels, cells[c * width]);
    for (i64 v = 1; v < width; v++) {
      i32 other = root(labels, cells[c * width + v]);
      if (other < first) first = labels[first] = other;
      else labels[other] = first;
    }
  }
  i32 count = 0;
  for (i64 n = 0; n < node_count; n++) labels[n] = labels[n] == n ? count++ : labels[labels[n]];
  return count;
}

/* List (cell, target) where the cell's box, grown by a quarter of its longest side, holds the target. */
i64 cells_near(i64 cell_count, i64 width, const i32 *cells, const double *points, i64 target_count,
               const double *targets, i64 room, i32 *found) {
  i64 count = 0;
  for (i64 c = 0; c < cell_count; c++) {
    double box[6] = {INFINITY, INFINITY, INFINITY, -INFINITY, -INFINITY, -INFINITY}, margin = 0;
    for (i64 v = 0; v < width; v++)
      for (int d = 0; d < 3; d++) {
        double x = points[3 * (i64)cells[c * width + v] + d];
        box[d] = x < box[d] ? x : box[d], box[3 + d] = x > box[3 + d] ? x : box[3 + d];
      }
    for (int d = 0; d < 3; d++) margin = box[3 + d] - box[d] > margin ? box[3 + d] - box[d] : margin;
    for (int d = 0; d < 3; d++) box[d] -= margin / 4, box[3 + d] += margin / 4;
    for (i64 t = 0; t < target_count; t++) {
      const double *x = targets + 3 * t;
      if (boxes_meet(box, (double[]){x[0], x[1], x[2], x[0], x[1], x[2]})) {
        if (count < room) found[2 * count] = (i32)c, found[2 * count + 1] = (i32)t;
        count++;
      }
    }
  }
  return count;
}

/* The row of a table that starts the piece which holds x; -1 before the first. `row` is tried first. */
static inline i64 piece_of(i64 count, const double *knots, i64 row, double x) {
  if ((row < 0 || knots[row] <= x) && (row + 1 == count || x < knots[row + 1])) return row;
  i64 low = -1, high = count;
  while (high - low > 1) {
    i64 middle = (low + high) / 2;
    if (knots[middle] <= x) low = middle;
    else high = middle;
  }
  return low;
}

/* At each of some places, the integral from `starts` to `ends` of a table that is linear between its rows and constant
   beyond them. `table` has four lines: the rows' arguments, their values, the slope after each, and the integral up to
   each. */
i64 table_integrals(i64 count, const i64 *places, const double *starts, const double *ends, i64 rows,
                    const double *table, double *result) {
  const double *knots = table, *values = table + rows, *slopes = values + rows, *areas = slopes + rows;
  i64 first = -1, last = -1;
  for (i64 k = 0; k < count; k++) {
    double from = starts[places[k]], to = ends[places[k]];
    first = piece_of(rows, knots, first, from), last = piece_of(rows, knots, last, to);
    i64 a = first < 0 ? 0 : first, b = last < 0 ? 0 : last;
    double p = from - knots[a], q = to - knots[b];
    double p_rise = first < 0 ? 0 : slopes[a] * p, q_rise = last < 0 ? 0 : slopes[b] * q;
    /* Within one piece nothing large is subtracted, so a small range keeps all its digits. */
    result[places[k]] = first == last ? (to - from) * (values[a] + (p_rise + q_rise) / 2)
                                      : areas[b] - areas[a] + q * (values[b] + q_rise / 2) - p * (values[a] + p_rise / 2);
  }
  return 0;
}
