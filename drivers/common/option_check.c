/* Refusing what PETSc would pass over: stray words, missing values and unknown options. */
#include "common.h"

#include <ctype.h>
#include <errno.h>
#include <strings.h>
#include <unistd.h>

/* PETSc asks for these only while it works, or as it ends. */
static const char *const late_options[] = {"-citations",
                                           "-get_total_flops",
                                           "-malloc_dump",
                                           "-malloc_view",
                                           "-mat_view",
                                           "-memory_view",
                                           "-mpidump",
                                           "-objects_dump",
                                           "-options_left",
                                           "-options_view",
                                           "-vec_view",
                                           "-log_view_memory",
                                           "-ksp_test_null_space",
                                           "-ksp_view_final_residual_vec",
                                           "-display",
                                           "-nox",
                                           NULL};

static bool is_option(const char *word) {
  PetscBool valid;
  driver_check_petsc(PetscOptionsValidKey(word, &valid));
  return valid;
}

/* PETSc opens it on rank 0 alone, and would leave the others waiting. */
static void check_options_file(const char *path) {
  if (strpbrk(path, "$~")) return; /* PETSc expands these */
  driver_check_errno(run.rank == 0 && access(path, R_OK) != 0 ? errno : 0, DRIVER_BAD_INPUT,
                     "cannot read the options file", path);
}

void driver_check_words(int argc, char **argv) {
  for (int i = 1; i < argc; i++) {
    if (is_option(argv[i])) continue;
    if (i == 1 || !is_option(argv[i - 1]))
      driver_fail(DRIVER_BAD_INPUT,
                  "unexpected word '%s': an option begins with '-' and takes at most one value",
                  argv[i]);
    if (strcasecmp(argv[i - 1], "-options_file") == 0) check_options_file(argv[i]);
  }
}

/* Asking for an option also marks it as used. */
void driver_check_values(const driver_option *options) {
  for (const driver_option *option = options; option->help; option++) {
    if (!option->name) continue;
    if (option->value)
      driver_text(option->name, NULL);
    else if (options == run.program->options)
      driver_flag(option->name);
    else
      driver_given(option->name);
  }
}

enum { LONGEST_NAME = 63 };

/* Insertions, deletions and replacements that turn one name into the other. */
static int edit_distance(const char *a, const char *b) {
  const int length = (int)strnlen(b, LONGEST_NAME);
  int row[LONGEST_NAME + 1];
  for (int j = 0; j <= length; j++)
    row[j] = j;
  for (; *a; a++) {
    int diagonal = row[0]++;
    for (int j = 1; j <= length; j++) {
      const int replaced = diagonal + (tolower((unsigned char)*a) != b[j - 1]);
      diagonal = row[j];
      row[j] = PetscMin(replaced, PetscMin(row[j], row[j - 1]) + 1);
    }
  }
  return row[length];
}

/* The listed option that `name` (without its dash) most likely stands for, or null. */
static const char *nearest_option(const char *name) {
  const driver_option *tables[] = {run.program->options, driver_common_options,
                                   driver_solver_options};
  const char *nearest = NULL;
  int least = (int)PetscMin(4, strlen(name) / 4 + 2);
  for (int table = 0; table < (run.program->solves ? 3 : 2); table++)
    for (const driver_option *option = tables[table]; option->help; option++) {
      if (!option->name) continue;
      const bool lacks_prefix =
          strncmp(option->name, "-idbf_", 6) == 0 && strcmp(option->name + 6, name) == 0;
      const int distance = lacks_prefix ? 1 : edit_distance(name, option->name + 1);
      if (distance >= least || distance >= (int)strlen(name)) continue;
      least = distance;
      nearest = option->name;
    }
  return nearest;
}

static void refuse(const char *name) {
  const char *bare = name + strspn(name, "-"), *nearest = nearest_option(bare);
  if (strchr(bare, '='))
    driver_fail(DRIVER_BAD_INPUT, "unknown option -%s: a space, not '=', comes before a value",
                name);
  if (nearest) driver_fail(DRIVER_BAD_INPUT, "unknown option -%s; did you mean %s?", name, nearest);
  driver_fail(DRIVER_BAD_INPUT, "unknown option -%s; -help lists the options", name);
}

static bool is_late(const char *name) {
  for (const char *const *late = late_options; *late; late++)
    if (strcasecmp(*late + 1, name) == 0) return true;
  return false;
}

/* Only the command line and the files that it names count: PETSC_OPTIONS and .petscrc serve other
 * programs too. */
void driver_check_unused(int argc, char **argv) {
  PetscOptions own;
  PetscInt own_count, count;
  char **own_names, **names;
  driver_check_petsc(PetscOptionsCreate(&own));
  driver_check_petsc(PetscOptionsInsertArgs(own, argc - 1, (void *)(argv + 1)));
  driver_check_petsc(PetscOptionsLeftGet(own, &own_count, &own_names, NULL));
  driver_check_petsc(PetscOptionsLeftGet(NULL, &count, &names, NULL));
  for (PetscInt i = 0; i < count; i++)
    for (PetscInt j = 0; j < own_count; j++)
      if (strcasecmp(names[i], own_names[j]) == 0 && !is_late(names[i])) refuse(names[i]);
  driver_check_petsc(PetscOptionsLeftRestore(NULL, &count, &names, NULL));
  driver_check_petsc(PetscOptionsLeftRestore(own, &own_count, &own_names, NULL));
  driver_check_petsc(PetscOptionsDestroy(&own));
}
