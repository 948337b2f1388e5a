/* The loops over the rows of sparse matrices. Called from sparse_kernels.py. Column r is row r's own unknown. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef int32_t i32;
typedef int64_t i64;

/* Put an entry among the sorted ones from `first` to before `end`. */
static inline void insert(i32 *columns, double *values, i64 first, i64 end, i32 column, double value) {
  for (; end > first && columns[end - 1] > column; end--) columns[end] = columns[end - 1], values[end] = values[end - 1];
  columns[end] = column, values[end] = value;
}

/* Remove the entries off the diagonal that are zero but for rounding, in place. Returns how many are kept. */
i64 drop_zeros(i64 row_count, i32 *starts, i32 *columns, double *values) {
  i64 count = 0;
  for (i64 r = 0, first = 0; r < row_count; first = starts[++r], starts[r] = count) {
    double largest = 0;
    for (i64 k = first; k < starts[r + 1]; k++) largest = fabs(values[k]) > largest ? fabs(values[k]) : largest;
    for (i64 k = first; k < starts[r + 1]; k++)
      if (columns[k] == r || !(fabs(values[k]) <= 1e-13 * largest))
        columns[count] = columns[k], values[count++] = values[k];
  }
  return count;
}

/* Sort each row by column, in place. */
i64 sort_rows(i64 row_count, const i32 *starts, i32 *columns, double *values) {
  for (i64 r = 0; r < row_count; r++)
    for (i64 k = starts[r] + 1; k < starts[r + 1]; k++)
      if (columns[k] < columns[k - 1]) insert(columns, values, starts[r], k, columns[k], values[k]);
  return 0;
}

/* Merge the sorted rows of two matrices. Returns how many entries the sum has. */
i64 add_rows(i64 row_count, const i32 *a_starts, const i32 *a_columns, const double *a_values, const i32 *b_starts,
             const i32 *b_columns, const double *b_values, i32 *starts, i32 *columns, double *values) {
  i64 count = 0;
  for (i64 r = 0; r < row_count; starts[++r] = count) {
    i64 a = a_starts[r], a_end = a_starts[r + 1];
    for (i64 b = b_starts[r]; b < b_starts[r + 1]; b++) {
      for (; a < a_end && a_columns[a] < b_columns[b]; a++) columns[count] = a_columns[a], values[count++] = a_values[a];
      columns[count] = b_columns[b];
      values[count++] = b_values[b] + (a < a_end && a_columns[a] == b_columns[b] ? a_values[a++] : 0);
    }
    for (; a < a_end; a++) columns[count] = a_columns[a], values[count++] = a_values[a];
  }
  return count;
}

/* How many entries of sorted rows lie in the columns from `width` on. */
i64 count_beyond(i64 row_count, const i32 *starts, const i32 *columns, i64 width) {
  i64 count = 0;
  for (i64 r = 0; r < row_count; r++)
    for (i64 k = starts[r + 1]; k > starts[r] && columns[k - 1] >= width; k--) count++;
  return count;
}

/* Copy the entries in the first `width` columns to one matrix, and the others to a second. */
i64 split_columns(i64 row_count, const i32 *starts, const i32 *columns, const double *values, i64 width, i32 *a_starts,
                  i32 *a_columns, double *a_values, i32 *b_starts, i32 *b_columns, double *b_values) {
  i64 a = 0, b = 0, copied = 0; /* few rows have others, so long runs are copied at once */
  for (i64 r = 0; r < row_count; r++) {
    i64 end = starts[r + 1], cut = end;
    while (cut > starts[r] && columns[cut - 1] >= width) cut--;
    a_starts[r + 1] = cut - b;
    if (cut < end || r + 1 == row_count) {
      memcpy(a_columns + a, columns + copied, (cut - copied) * sizeof(i32));
      memcpy(a_values + a, values + copied, (cut - copied) * sizeof(double));
      a += cut - copied, copied = end;
      for (; cut < end; cut++) b_columns[b] = columns[cut], b_values[b++] = values[cut];
    }
    b_starts[r + 1] = b;
  }
  return 0;
}

/* For each row: its diagonal, its strongest link, and the sum of its positive entries off the diagonal.
   A link is minus an entry off the diagonal: the conductance between two unknowns. */
i64 survey_rows(i64 row_count, const i32 *starts, const i32 *columns, const double *values, double *pivots,
                double *strongest, double *adverse) {
  for (i64 r = 0; r < row_count; r++) {
    double pivot = 0, most = 0, sum = 0;
    for (i64 k = starts[r]; k < starts[r + 1]; k++) {
      double link = columns[k] == r ? 0 : -values[k];
      pivot += values[k] + link, most = link > most ? link : most, sum += fabs(link) - link;
    }
    pivots[r] = pivot, strongest[r] = most, adverse[r] = sum / 2;
  }
  return 0;
}

/* Group rows into aggregates, each a row with the neighbours to which its links exceed scale × scale (Vanek, Mandel
   and Brezina 1996). Other rows get -1, unless they are marked to be kept. Returns how many aggregates there are. */
i64 aggregate(i64 row_count, const i32 *starts, const i32 *columns, const double *values, const double *scales,
              const uint8_t *kept, i32 *labels) {
  i32 count = 0;
  memset(labels, -1, row_count * sizeof(i32));
  for (i64 r = 0; r < row_count; r++) {
    int is_free = labels[r] == -1, has_neighbour = 0;
    for (i64 k = starts[r]; is_free && k < starts[r + 1]; k++)
      if (columns[k] < row_count && columns[k] != r && -values[k] > scales[r] * scales[columns[k]])
        has_neighbour = 1, is_free = labels[columns[k]] == -1;
    if (!is_free || !has_neighbour) continue;
    for (i64 k = starts[r]; k < starts[r + 1]; k++)
      if (columns[k] < row_count && -values[k] > scales[r] * scales[columns[k]]) labels[columns[k]] = count;
    labels[r] = count++;
  }
  /* Each row that is left joins its strongest neighbour or stays alone, and is marked so that no row follows it. */
  for (i64 r = 0; r < row_count; r++) {
    if (labels[r] != -1 || !kept[r]) continue;
    double strongest = 0;
    for (i64 k = starts[r]; k < starts[r + 1]; k++)
      if (columns[k] < row_count && labels[columns[k]] >= 0 && -values[k] > strongest &&
          -values[k] > scales[r] * fmin(scales[r], scales[columns[k]]))
        strongest = -values[k], labels[r] = -2 - labels[columns[k]];
    if (labels[r] == -1) labels[r] = -2 - count++;
  }
  for (i64 r = 0; r < row_count; r++) labels[r] = labels[r] < -1 ? -2 - labels[r] : labels[r];
  return count;
}

/* The aggregates' indicator functions after one damped Jacobi step, as sorted rows. Links up to a row's limit are
   lumped into its diagonal, so that a uniform field stays uniform and no function spreads where little heat flows.
   Returns how many entries there are. */
i64 smooth_aggregates(i64 row_count, const i32 *starts, const i32 *columns, const double *values, const double *limits,
                      const i32 *labels, const double *damping, i32 *new_starts, i32 *new_columns, double *new_values) {
  i64 count = new_starts[0] = 0;
  for (i64 r = 0; r < row_count; r++) {
    i64 first = count, own = labels[r], at;
    double pivot = 0, leak = 0, pull = 0;
    if (own >= 0) insert(new_columns, new_values, first, count++, own, 0);
    for (i64 k = starts[r]; k < starts[r + 1]; k++) {
      i64 label = labels[columns[k]];
      if (columns[k] == r) pivot = values[k];
      if (label < 0) continue;
      leak += values[k];
      if (columns[k] == r || (own >= 0 && -values[k] <= limits[r])) continue;
      pull -= values[k];
      for (at = first; at < count && new_columns[at] != label;) at++;
      if (at < count) new_values[at] -= values[k];
      else insert(new_columns, new_values, first, count++, label, -values[k]);
    }
    if (own >= 0) pivot = fmax(leak, 0) + pull;
    double step = pivot > 0 ? *damping : 0, factor = pivot > 0 ? step / pivot : 0;
    for (at = first; at < count; at++) new_values[at] = factor * new_values[at] + (new_columns[at] == own) * (1 - step);
    new_starts[r + 1] = count;
  }
  return count;
}

/* Sums by column for one row at a time. `places` has each column's place in the list, or -1. */
typedef struct {
  i32 *places, *columns, count;
  double *sums;
} Tally;

static inline void add(Tally *tally, i32 column, double value) {
  i32 place = tally->places[column];
  if (place < 0) place = tally->places[column] = tally->count++, tally->columns[place] = column, tally->sums[place] = 0;
  tally->sums[place] += value;
}

/* The rows of the product of three matrices, from row `first` on, with their columns sorted. No product
   of two is ever stored. Stops before a row that does not fit in `room` entries, and returns that row. */
i64 triple_product(i64 row_count, const i32 *r_starts, const i32 *r_columns, const double *r_values, i64 a_count,
                   const i32 *a_starts, const i32 *a_columns, const double *a_values, i64 p_count, const i32 *p_starts,
                   const i32 *p_columns, const double *p_values, i64 width, i64 first, i64 room,
                   i32 *starts, i32 *columns, double *values) {
  i32 *ints = malloc(2 * (p_count + width + 1) * sizeof(i32));
  double *sums = malloc((p_count + width + 1) * sizeof(double));
  if (!ints || !sums) return free(ints), free(sums), -1;
  memset(ints, -1, (p_count + width) * sizeof(i32));
  Tally fine = {ints, ints + p_count + width, 0, sums}, coarse = {ints + p_count, fine.columns + p_count, 0, sums + p_count};
  i64 r = first;
  for (; r < row_count; r++, fine.count = coarse.count = 0) {
    for (i64 j = r_starts[r]; j < r_starts[r + 1]; j++) {
      double weight = r_values[j];
      for (i64 k = a_starts[r_columns[j]], end = a_starts[r_columns[j] + 1]; k < end; k++)
        add(&fine, a_columns[k], weight * a_values[k]);
    }
    for (i32 j = 0; j < fine.count; j++) {
      double weight = fine.sums[j];
      fine.places[fine.columns[j]] = -1;
      for (i64 k = p_starts[fine.columns[j]], end = p_starts[fine.columns[j] + 1]; k < end; k++)
        add(&coarse, p_columns[k], weight * p_values[k]);
    }
    if (starts[r] + coarse.count > room) break;
    for (i32 j = 0; j < coarse.count; j++) {
      coarse.places[coarse.columns[j]] = -1;
      insert(columns, values, starts[r], starts[r] + j, coarse.columns[j], coarse.sums[j]);
    }
    starts[r + 1] = starts[r] + coarse.count;
  }
  return free(ints), free(sums), r;
}
