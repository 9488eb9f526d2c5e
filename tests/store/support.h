/* Scratch files, and the outcome of a collective call. */
#ifndef IDBF_TESTS_STORE_SUPPORT_H
#define IDBF_TESTS_STORE_SUPPORT_H

#include <idbf.h>
#include <stddef.h>

enum { PATH_SIZE = 1024 };

int world_rank(void);
int world_size(void);

/* Collective. A new folder, the same on all ranks, and the path of a file in it, which is valid
 * until the eighth call after. */
void scratch_create(void);
const char *scratch_path(const char *name);

/* Collective. The number of files in the folder. */
int scratch_count(void);

/* Collective. Removes the folder and its files. */
void scratch_remove(void);

typedef struct file_content {
  uint64_t *words; /* with a word of zeros to spare */
  size_t bytes;
} file_content;

/* Local. No bytes if the file is missing. */
file_content read_content(const char *path);
bool same_content(const char *path, const char *other);

/* Collective: rank 0 writes. */
void write_content(const char *path, const void *data, size_t bytes);

/* Makes the size and the checksums in the header of a saved operator right. */
void repair_content(file_content *content);

/* Collective. Whether all ranks have this status, and the same message, which holds `text`. */
bool all_say(idbf_status status, const idbf_operator *op, idbf_status expected, const char *text);

/* For tests that include check.h. */
#define EXPECT(call, op, expected, text)                                                           \
  do {                                                                                             \
    const idbf_status outcome = (call);                                                            \
    CHECK_THAT(all_say(outcome, op, expected, text), "%s gave status %d, \"%s\"", #call,           \
               (int)outcome, idbf_operator_message(op));                                           \
  } while (0)

#endif
