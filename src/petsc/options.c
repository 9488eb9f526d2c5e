/* PETSc's own readers pass over a missing value and wrap a large integer, so values are read as
 * text and parsed here. */
#include "petsc/options.h"

#include "petsc/status.h"

#include <ctype.h>
#include <errno.h>
#include <strings.h>

typedef enum {
  TOLERANCE,
  FORMAT,
  ORDERING,
  MEMORY_LIMIT,
  CHECK_ROWS,
  SEED,
  LEAF_SIZE,
  SAMPLING,
  FIXED_RANK,
  ID_TOLERANCE,
  OVERSAMPLING,
  LABEL,
  SETTING_COUNT
} Setting;

typedef enum { REAL, WHOLE, ROWS, BYTES, BITS, CHOICE, TEXT } Kind;

typedef union {
  double real;
  int64_t whole; /* also the index of a choice */
  uint64_t bits;
  const char *text;
} Value;

static const struct {
  IDBFOptionName option;
  Kind kind;
  const char *expected; /* for a choice: its words, in the order of their enum */
} settings[SETTING_COUNT] = {
    [TOLERANCE] = {{"-idbf_tol", "1e-6", "Bound on the relative error of a product",
                    "MatIDBFSetTolerance"},
                   REAL,
                   "a number"},
    [FORMAT] = {{"-idbf_format", "butterfly", "butterfly or hierarchical", "MatIDBFSetFormat"},
                CHOICE,
                "butterfly|hierarchical"},
    [ORDERING] = {{"-idbf_ordering", "auto", "Order of the points: auto, curve or spatial",
                   "MatIDBFSetOrdering"},
                  CHOICE,
                  "auto|curve|spatial"},
    [MEMORY_LIMIT] = {{"-idbf_memory_limit", "0", "Bytes of factors on a rank, as in 2G; 0 chooses",
                       "MatIDBFSetMemoryLimit"},
                      BYTES,
                      "a number of bytes, such as 2e9, 500M or 2G"},
    [CHECK_ROWS] = {{"-idbf_check_rows", "256", "Rows in the error check, or all",
                     "MatIDBFSetCheckRows"},
                    ROWS,
                    "a whole number or 'all'"},
    [SEED] = {{"-idbf_seed", "0", "Seed of the samples and the check", "MatIDBFSetSeed"},
              BITS,
              "a whole number from 0 to 2^64 - 1"},
    [LEAF_SIZE] = {{"-idbf_leaf_size", "0", "Most points in a leaf; 0 chooses",
                    "MatIDBFSetLeafSize"},
                   WHOLE,
                   "a whole number"},
    [SAMPLING] = {{"-idbf_sampling", "adaptive", "adaptive, or the paper's chebyshev or random",
                   "MatIDBFSetSampling"},
                  CHOICE,
                  "adaptive|chebyshev|random"},
    [FIXED_RANK] = {{"-idbf_fixed_rank", "0", "The paper's k: the most that an ID keeps",
                     "MatIDBFSetFixedRank"},
                    WHOLE,
                    "a whole number"},
    [ID_TOLERANCE] = {{"-idbf_id_tol", "0", "The paper's epsilon; 0 is -idbf_tol",
                       "MatIDBFSetIDTolerance"},
                      REAL,
                      "a number"},
    [OVERSAMPLING] = {{"-idbf_oversampling", "1", "The paper's t: an ID takes t k samples",
                       "MatIDBFSetOversampling"},
                      REAL,
                      "a number"},
    [LABEL] = {{"-idbf_label", "", "Names the problem in a saved file", "MatIDBFSetLabel"},
               TEXT,
               "a text"}};

static bool ParseWhole(const char *text, int64_t *whole) {
  char *end;
  const double real = strtod(text, &end);
  if (end == text || *end || !(fabs(real) < 0x1p63) || real != floor(real)) return false;
  *whole = (int64_t)real;
  return true;
}

/* K, M, G and T are powers of 1024, with or without B or iB. */
static bool ParseBytes(const char *text, int64_t *bytes) {
  static const char units[] = "KMGT";
  char *end;
  double real = strtod(text, &end);
  if (end == text) return false;
  const char *unit = *end ? strchr(units, toupper((unsigned char)*end)) : NULL;
  if (unit) {
    real = ldexp(real, 10 * (int)(unit - units + 1));
    end += strcasecmp(end + 1, "iB") == 0 ? 2 : 1;
  }
  if ((*end && strcasecmp(end, "B") != 0) || !(real >= 0 && real < 0x1p63)) return false;
  *bytes = (int64_t)ceil(real);
  return true;
}

static bool ParseChoice(const char *text, const char *words, int64_t *index) {
  for (*index = 0;; ++*index) {
    const size_t length = strcspn(words, "|");
    if (strlen(text) == length && strncasecmp(text, words, length) == 0) return true;
    if (!words[length]) return false;
    words += length + 1;
  }
}

static bool Parse(Setting setting, const char *text, Value *value) {
  char *end;
  switch (settings[setting].kind) {
  case REAL:
    value->real = strtod(text, &end);
    return !*end && isfinite(value->real);
  case WHOLE:
    return ParseWhole(text, &value->whole);
  case ROWS:
    value->whole = IDBF_ALL_ROWS;
    return strcasecmp(text, "all") == 0 || ParseWhole(text, &value->whole);
  case BYTES:
    return ParseBytes(text, &value->whole);
  case BITS:
    errno = 0;
    value->bits = strtoull(text, &end, 10);
    return isdigit((unsigned char)*text) && !*end && errno == 0;
  case CHOICE:
    return ParseChoice(text, settings[setting].expected, &value->whole);
  default:
    value->text = text;
    return true;
  }
}

static idbf_status Set(idbf_operator *op, Setting setting, Value value) {
  switch (setting) {
  case TOLERANCE:
    return idbf_operator_set_tolerance(op, value.real);
  case FORMAT:
    return idbf_operator_set_format(op, (idbf_format)value.whole);
  case ORDERING:
    return idbf_operator_set_ordering(op, (idbf_ordering)value.whole);
  case MEMORY_LIMIT:
    return idbf_operator_set_memory_limit(op, value.whole);
  case CHECK_ROWS:
    return idbf_operator_set_check_rows(op, value.whole);
  case SEED:
    return idbf_operator_set_seed(op, value.bits);
  case LEAF_SIZE:
    return idbf_operator_set_leaf_size(op, IDBFClampToInt(value.whole));
  case SAMPLING:
    return idbf_operator_set_sampling(op, (idbf_sampling)value.whole);
  case FIXED_RANK:
    return idbf_operator_set_fixed_rank(op, IDBFClampToInt(value.whole));
  case ID_TOLERANCE:
    return idbf_operator_set_id_tolerance(op, value.real);
  case OVERSAMPLING:
    return idbf_operator_set_oversampling(op, value.real);
  default:
    return idbf_operator_set_label(op, value.text);
  }
}

static const char *Prefix(IDBFOptionItems items) {
  return items->prefix ? items->prefix : "";
}

PetscErrorCode IDBFOptionsText(IDBFOptionItems PetscOptionsObject, MPI_Comm comm,
                               const IDBFOptionName *option, char text[PETSC_MAX_PATH_LEN]) {
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsString(option->name, option->help, option->setter, option->fallback, text,
                               PETSC_MAX_PATH_LEN, &given));
  if (!given) text[0] = '\0';
  PetscCheck(!given || text[0], comm, PETSC_ERR_ARG_WRONG, "-%s%s needs a value",
             Prefix(PetscOptionsObject), option->name + 1);
  PetscFunctionReturn(0);
}

PetscErrorCode IDBFOptionsOperator(IDBFOptionItems PetscOptionsObject, MPI_Comm comm,
                                   idbf_operator *op) {
  const char *prefix = Prefix(PetscOptionsObject);
  PetscBool symmetric, given;

  PetscFunctionBegin;
  for (Setting setting = 0; setting < SETTING_COUNT; setting++) {
    const char *name = settings[setting].option.name + 1;
    char text[PETSC_MAX_PATH_LEN];
    Value value;

    PetscCall(IDBFOptionsText(PetscOptionsObject, comm, &settings[setting].option, text));
    if (!text[0]) continue;
    PetscCheck(Parse(setting, text, &value), comm, PETSC_ERR_ARG_WRONG,
               "-%s%s must be %s, not '%.200s'", prefix, name, settings[setting].expected, text);
    const idbf_status status = Set(op, setting, value);
    PetscCheck(status == IDBF_OK, comm, IDBFErrorCode(status), "-%s%s %.200s: %s", prefix, name,
               text, idbf_operator_message(op));
  }
  PetscCall(PetscOptionsBool("-idbf_symmetric", "Entry (i, j) equals entry (j, i)",
                             "MatIDBFSetSymmetric", PETSC_FALSE, &symmetric, &given));
  if (given) IDBFCall(comm, op, idbf_operator_set_symmetric(op, symmetric));
  PetscFunctionReturn(0);
}

PetscErrorCode IDBFOperatorSetFromOptions(MPI_Comm comm, const char prefix[], idbf_operator *op) {
  PetscErrorCode code = 0;

  PetscFunctionBegin;
  PetscCheck(op, comm, PETSC_ERR_ARG_NULL, "The operator is null");
  PetscOptionsBegin(comm, prefix, "IDBF operator options", "Mat");
  code = IDBFOptionsOperator(PetscOptionsObject, comm, op); /* the block must end to be freed */
  PetscOptionsEnd();
  PetscCall(code);
  PetscFunctionReturn(0);
}
