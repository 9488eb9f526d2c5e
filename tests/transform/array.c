/* Arrays through files and back on uneven ranks, the forms of text, and failures of all kinds. */
#include "check.h"

#include "base/memory.h"
#include "base/random.h"

#include <complex.h>
#include <dirent.h>
#include <idbf_array.h>
#include <math.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

static int rank, ranks;
static idbf_array *array;
static char folder[] = "array-XXXXXX", path[64];

static void expect(idbf_status status, idbf_status wanted, const char *words) {
  CHECK_THAT(status == wanted && strstr(idbf_array_message(array), words),
             "status %d and \"%s\", not %d and \"%s\"", status, idbf_array_message(array), wanted,
             words);
}

/* Of all sizes from 1e-300 to 1e300. */
static idbf_complex value_at(int64_t row, int64_t column, bool real) {
  const double scale = pow(10, (double)(idbf_random_below(column, row, 601) - 300));
  const double re = idbf_random_uniform(row, column) - 0.5;
  return scale * (re + (real ? 0 : I * (idbf_random_uniform(row, column + 9) - 0.5)));
}

/* Uneven shares, of which rank 0's is empty when there are several. */
static int64_t uneven_first(int64_t rows, int r) {
  return ranks == 1 ? rows * r : idbf_share(rows, r * (r - 1), ranks * (ranks - 1));
}

static idbf_status write_values(idbf_array_format format, int64_t rows, int64_t columns,
                                bool real) {
  const int64_t first = uneven_first(rows, rank), count = uneven_first(rows, rank + 1) - first;
  const int dimensions = columns == 1 ? 1 : 2;
  idbf_complex *values = calloc((size_t)((count + 3) * columns), sizeof *values);
  for (int64_t k = 0; values && k < count * columns; k++)
    values[k % count + k / count * (count + 3)] = value_at(first + k % count, k / count, real);
  const char *name = rank == 0 ? path : NULL;
  const idbf_status status =
      real ? idbf_array_write_real(array, name, format, dimensions, count, columns,
                                   (double *)values, 2, 2 * (count + 3))
           : idbf_array_write(array, name, format, dimensions, count, columns,
                              count ? values : NULL, 1, count + 3);
  free(values);
  return status;
}

static void check_values(int64_t rows, int64_t columns, bool real) {
  expect(idbf_array_open(array, path), IDBF_OK, "");
  if (!CHECK(idbf_array_rows(array) == rows && idbf_array_columns(array) == columns)) return;
  CHECK(idbf_array_dimensions(array) == (columns == 1 ? 1 : 2));
  CHECK(idbf_array_is_complex(array) == !real);
  const int64_t first = idbf_share(rows, rank, ranks);
  const int64_t count = idbf_share(rows, rank + 1, ranks) - first;
  idbf_complex *values = calloc((size_t)(count * columns + 1), sizeof *values);
  expect(idbf_array_read(array, first, count, values, columns, 1), IDBF_OK, "");
  int64_t wrong = 0;
  for (int64_t k = 0; values && k < count * columns; k++)
    wrong += values[k] != value_at(first + k / columns, k % columns, real);
  CHECK(wrong == 0);
  expect(idbf_array_read_real(array, first, count, (double *)values, columns, 1),
         real ? IDBF_OK : IDBF_ERROR_CONTENT, real ? "" : "complex, not real");
  free(values);
}

static void test_round_trips(void) {
  const int64_t shapes[][2] = {{1, 1}, {2, 5}, {37, 1}, {23001, 3}};
  for (int k = 0; k < 16; k++) {
    const int64_t *shape = shapes[k / 4];
    expect(write_values(k % 2, shape[0], shape[1], k / 2 % 2), IDBF_OK, "");
    check_values(shape[0], shape[1], k / 2 % 2);
  }
}

static idbf_status open_text(const char *text) {
  if (rank == 0) {
    FILE *file = fopen(path, "wb");
    if (CHECK(file != NULL)) CHECK(fputs(text, file) >= 0 && fclose(file) == 0);
  }
  return idbf_array_open(array, path);
}

static void test_texts(void) {
  static const struct {
    const char *text;
    int rows, columns;
    idbf_complex values[4];
  } cases[] = {{"1\n2.5\n-3e1", 3, 1, {1, 2.5, -30}},
               {"1 2 3\n", 3, 1, {1, 2, 3}},
               {"\xef\xbb\xbfMy data, run 3\r\na,b\r\n1.5,2\r\n\r\n3,4D-1 # note\r\n",
                2,
                2,
                {1.5, 2, 3, .4}},
               {"1,5;2\n\"3\";-0,25\n;\n", 2, 2, {1.5, 2, 3, -0.25}},
               {"1,5\t2,5\n3,5\t4\n", 2, 2, {1.5, 2.5, 3.5, 4}},
               {"1,5\n2,05\n", 2, 1, {1.5, 2.05}},
               {"1,5\n2\n", 2, 1, {1.5, 2}},
               {"1, 5\n2, 7\n", 2, 2, {1, 5, 2, 7}},
               {"1,5\n2,-7\n", 2, 2, {1, 5, 2, -7}},
               {" (1e+00+2e-01j), (3-4j)\n (0+-2j), -1e-1i\n",
                2,
                2,
                {1 + .2 * I, 3 - 4 * I, -2 * I, -.1 * I}},
               {"# re im\n1 2\n3 4\n", 2, 1, {1 + 2 * I, 3 + 4 * I}}};
  for (size_t c = 0; c < sizeof cases / sizeof *cases; c++) {
    idbf_complex values[4] = {0};
    expect(open_text(cases[c].text), IDBF_OK, "");
    if (!CHECK_THAT(idbf_array_rows(array) == cases[c].rows &&
                        idbf_array_columns(array) == cases[c].columns,
                    "text %zu has another shape", c))
      continue;
    expect(idbf_array_read(array, 0, cases[c].rows, values, cases[c].columns, 1), IDBF_OK, "");
    for (int k = 0; k < 4; k++)
      CHECK_THAT(values[k] == cases[c].values[k], "value %d of text %zu is wrong", k, c);
  }
  expect(open_text("title\n1\n2\n"), IDBF_OK, "");
  CHECK(strstr(idbf_array_note(array), "\"title\"") != NULL);
  expect(open_text("1\n\n2\n"), IDBF_OK, "");
  CHECK(strstr(idbf_array_note(array), "line 2") != NULL);
  expect(open_text("# title\n1\n# more\n2\n\n"), IDBF_OK, "");
  CHECK(*idbf_array_note(array) == '\0');
}

static void test_bad_texts(void) {
  static const char *const cases[][2] = {{"", "no numbers"},
                                         {"a\nb\n", "no line starts with a number"},
                                         {"1\n2x\n3\n", "line 2: \"2x\""},
                                         {"1.0.0\n2\n", "line 1"},
                                         {"#N/A\n2\n", "line 1"},
                                         {"x\nn/a\n2\n", "line 2"},
                                         {"abc,2.5\n3.5,4\n", "put # before it"},
                                         {"1\n(2.5)\n", "line 2"},
                                         {"1\n2\nthe end\n", "line 3"},
                                         {"1 2\n3 4\n5\n", "line 3 has 1 number, but line 1 has 2"},
                                         {"1.5,,2\n3,4,5\n", "field 2 is empty"},
                                         {",x\n0,1.5\n1,2.5\n", "index"},
                                         {"1,5\n2,5\n", "one number or two"},
                                         {"PK\3\4", ".npz"},
                                         {"\x93NUMPY\1", "cut short"}};
  for (size_t c = 0; c < sizeof cases / sizeof *cases; c++) {
    expect(open_text(cases[c][0]), IDBF_ERROR_CONTENT, cases[c][1]);
    CHECK(strstr(idbf_array_message(array), path) && idbf_array_rows(array) == 0);
  }
  expect(open_text("1\n(2+nanj)\n"), IDBF_ERROR_NOT_FINITE, "line 2");
}

static void test_bad_calls(void) {
  const bool last = rank == ranks - 1;
  double values[4] = {1, last ? NAN : 2};
  expect(idbf_array_open(array, "no such file"), IDBF_ERROR_READ, "no such file");
  expect(idbf_array_open(array, folder), IDBF_ERROR_READ, folder);
  expect(idbf_array_open(array, NULL), IDBF_ERROR_ARGUMENT, "empty");
  expect(idbf_array_read_real(array, 0, 1, values, 1, 1), IDBF_ERROR_STATE, "open");
  expect(idbf_array_write_real(array, path, IDBF_ARRAY_NPY, 1, 2, 1, values, 1, 1), IDBF_OK, "");
  expect(idbf_array_open(array, path), IDBF_OK, "");
  expect(idbf_array_read_real(array, 2 * rank, 2, values, 1, 1), IDBF_ERROR_NOT_FINITE, "NaN");
  expect(idbf_array_read_real(array, last ? 2 * ranks : 0, 1, values, 1, 1), IDBF_ERROR_ARGUMENT,
         "not among");
  expect(idbf_array_read_real(array, 0, 1, last ? NULL : values, 1, 1), IDBF_ERROR_ARGUMENT,
         "null");
  expect(idbf_array_read_real(array, 0, 2, values, !last, 1), IDBF_ERROR_ARGUMENT, "strides");
  expect(idbf_array_write_real(array, path, IDBF_ARRAY_NPY, 1, 1, 1 + last, values, 1, 1),
         IDBF_ERROR_ARGUMENT, ranks > 1 ? "differs between ranks" : "no array has");
  expect(idbf_array_write_real(array, folder, IDBF_ARRAY_NPY, 1, 1, 1, values, 1, 1),
         IDBF_ERROR_WRITE, "folder");
  expect(idbf_array_write_real(array, "no such folder/a", IDBF_ARRAY_NPY, 1, 1, 1, values, 1, 1),
         IDBF_ERROR_WRITE, "no such folder/a");
}

/* Rows past 2^32, in a file that is nearly all a hole. */
static void test_far_rows(void) {
  const int64_t rows = (INT64_C(1) << 32) + 5;
  if (rank == 0) {
    FILE *file = fopen(path, "wb");
    if (!CHECK(file != NULL)) return;
    CHECK(fprintf(file, "\x93NUMPY\1%c%c%c%-117s\n", 0, 118, 0,
                  "{'descr': '|i1', 'fortran_order': False, 'shape': (4294967301,), }") == 128);
    CHECK(fseeko(file, 128 + rows - 1, SEEK_SET) == 0 && fputc(0xf9, file) != EOF);
    CHECK(fclose(file) == 0);
  }
  double values[2] = {1, 1};
  expect(idbf_array_open(array, path), IDBF_OK, "");
  expect(idbf_array_read_real(array, rows - 2, 2, values, 1, 1), IDBF_OK, "");
  CHECK(idbf_array_rows(array) == rows && values[0] == 0 && values[1] == -7);
}

static int files_in_folder(void) {
  DIR *listing = opendir(folder);
  int count = -2;
  while (listing && readdir(listing))
    count++;
  if (listing) closedir(listing);
  return count;
}

/* The last rank runs out of room: the old file stays, and nothing else does. */
static void test_full_disk(void) {
  expect(write_values(IDBF_ARRAY_NPY, 10, 2, false), IDBF_OK, "");
  struct rlimit usual;
  CHECK(getrlimit(RLIMIT_FSIZE, &usual) == 0 && signal(SIGXFSZ, SIG_IGN) != SIG_ERR);
  if (rank == ranks - 1)
    CHECK(setrlimit(RLIMIT_FSIZE, &(struct rlimit){30000, usual.rlim_max}) == 0);
  const idbf_status status = write_values(IDBF_ARRAY_NPY, 1000, 2, false);
  CHECK(setrlimit(RLIMIT_FSIZE, &usual) == 0);
  expect(status, IDBF_ERROR_WRITE, path);
  check_values(10, 2, false);
  if (rank == 0) CHECK(files_in_folder() == 1);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  if (rank == 0) CHECK(mkdtemp(folder) != NULL);
  MPI_Bcast(folder, sizeof folder, MPI_CHAR, 0, MPI_COMM_WORLD);
  (void)snprintf(path, sizeof path, "%s/values", folder);
  CHECK(idbf_array_create(MPI_COMM_WORLD, &array) == IDBF_OK);
  test_round_trips();
  test_texts();
  test_bad_texts();
  test_bad_calls();
  test_far_rows();
  test_full_disk();
  idbf_array_destroy(&array);
  idbf_array_destroy(&array);
  if (rank == 0) CHECK(unlink(path) == 0 && rmdir(folder) == 0);
  return check_finish();
}
