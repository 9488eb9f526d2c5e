#include "support.h"

#include "operator/file_format.h"

#include <dirent.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static char folder[PATH_SIZE / 2];

int world_rank(void) {
  int rank;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

int world_size(void) {
  int size;
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  return size;
}

void scratch_create(void) {
  const char *base = getenv("TMPDIR");
  (void)snprintf(folder, sizeof folder, "%s/idbf-store-XXXXXX", base ? base : "/tmp");
  if (world_rank() == 0 && !mkdtemp(folder)) MPI_Abort(MPI_COMM_WORLD, 1);
  MPI_Bcast(folder, sizeof folder, MPI_CHAR, 0, MPI_COMM_WORLD);
}

const char *scratch_path(const char *name) {
  static char paths[8][PATH_SIZE];
  static unsigned turn;
  char *path = paths[turn++ % 8];
  (void)snprintf(path, PATH_SIZE, "%s/%s", folder, name);
  return path;
}

static int visit_files(bool removing) {
  int count = 0;
  MPI_Barrier(MPI_COMM_WORLD);
  DIR *list = world_rank() == 0 ? opendir(folder) : NULL;
  for (const struct dirent *file; list && (file = readdir(list));) {
    if (strcmp(file->d_name, ".") == 0 || strcmp(file->d_name, "..") == 0) continue;
    if (removing) (void)remove(scratch_path(file->d_name));
    count++;
  }
  if (list) closedir(list);
  MPI_Bcast(&count, 1, MPI_INT, 0, MPI_COMM_WORLD);
  return count;
}

int scratch_count(void) {
  return visit_files(false);
}

void scratch_remove(void) {
  (void)visit_files(true);
  if (world_rank() == 0) (void)rmdir(folder);
}

file_content read_content(const char *path) {
  struct stat facts;
  FILE *file = fopen(path, "rb");
  const size_t size = file && fstat(fileno(file), &facts) == 0 ? (size_t)facts.st_size : 0;
  file_content content = {calloc(size / 8 + 2, 8), 0};
  if (!content.words) abort();
  if (!file) return content;
  content.bytes = fread(content.words, 1, size, file);
  (void)fclose(file);
  return content;
}

bool same_content(const char *path, const char *other) {
  const file_content a = read_content(path), b = read_content(other);
  const bool same = a.bytes > 0 && a.bytes == b.bytes && memcmp(a.words, b.words, a.bytes) == 0;
  free(a.words);
  free(b.words);
  return same;
}

void write_content(const char *path, const void *data, size_t bytes) {
  MPI_Barrier(MPI_COMM_WORLD);
  if (world_rank() == 0) {
    (void)remove(path);
    FILE *file = fopen(path, "wb");
    if (!file || fwrite(data, 1, bytes, file) != bytes || fclose(file) != 0) abort();
  }
  MPI_Barrier(MPI_COMM_WORLD);
}

/* As docs/files.md gives it, without the library's code. */
static uint64_t documented_sum(const uint64_t *words, size_t first, size_t end) {
  uint64_t sum = 0;
  for (size_t i = first; i < end; i++) {
    uint64_t z = words[i] * 0xd1342543de82ef95 + (i + 1) * 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    sum += z ^ z >> 31;
  }
  return sum;
}

void repair_content(file_content *content) {
  uint64_t *words = content->words;
  if (content->bytes < IDBF_HEADER_BYTES) return;
  words[4] = content->bytes;
  words[3] = documented_sum(words, 234, content->bytes / 8);
  words[2] = documented_sum(words, 3, 234);
}

bool all_say(idbf_status status, const idbf_operator *op, idbf_status expected, const char *text) {
  const char *message = idbf_operator_message(op);
  char first[IDBF_MESSAGE_SIZE];
  (void)snprintf(first, sizeof first, "%s", message);
  MPI_Bcast(first, sizeof first, MPI_CHAR, 0, MPI_COMM_WORLD);
  int right = status == expected && strcmp(first, message) == 0 && strstr(message, text) &&
              !strchr(message, '\n');
  MPI_Allreduce(MPI_IN_PLACE, &right, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
  return right;
}
