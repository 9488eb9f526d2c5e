#define _GNU_SOURCE /* for fallocate */
#include "parallel/staged.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

enum { ATTEMPTS = 100 };

static idbf_status fail_to_write(idbf_error *error) {
  return idbf_fail(error, IDBF_ERROR_WRITE, "cannot write the file: %s", strerror(errno));
}

/* The temporary name is in the same folder, so that renaming is atomic, and has a length of its
 * own, so that it is valid however long the final one is. */
static idbf_status create(idbf_staged *file, idbf_error *error) {
  struct stat status;
  if (stat(file->path, &status) == 0 && !S_ISREG(status.st_mode))
    return idbf_fail(error, IDBF_ERROR_WRITE, "cannot write the file: the name is that of a %s",
                     S_ISDIR(status.st_mode) ? "folder" : "device or a pipe");
  const char *slash = strrchr(file->path, '/');
  const int folder = slash ? (int)(slash + 1 - file->path) : 0;
  for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
    (void)snprintf(file->temporary, sizeof file->temporary, "%.*s.idbf-%ld-%d.partial", folder,
                   file->path, (long)getpid(), attempt);
    file->descriptor = open(file->temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (file->descriptor >= 0) return IDBF_OK;
    if (errno != EEXIST) break;
  }
  return fail_to_write(error);
}

idbf_status idbf_staged_begin(idbf_team *team, const char *path, idbf_staged *file,
                              idbf_error *error) {
  *file = (idbf_staged){.team = team, .path = path, .descriptor = -1};
  IDBF_TRY(idbf_team_agree(team, error));
  if (team->rank == 0) (void)create(file, error);
  IDBF_TRY(idbf_team_agree(team, error));
  MPI_Bcast(file->temporary, sizeof file->temporary, MPI_CHAR, 0, team->comm);
  if (team->rank > 0) file->descriptor = open(file->temporary, O_WRONLY | O_CLOEXEC);
  if (file->descriptor < 0)
    idbf_error_record(error, IDBF_ERROR_WRITE, "rank %d cannot write the file: %s", team->rank,
                      strerror(errno));
  return idbf_team_agree(team, error) == IDBF_OK ? IDBF_OK : idbf_staged_finish(file, error);
}

idbf_status idbf_staged_reserve(idbf_staged *file, int64_t size, idbf_error *error) {
  /* A write past this limit would end the process with a signal. */
  struct rlimit limit;
  if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && (rlim_t)size > limit.rlim_cur)
    return idbf_fail(error, IDBF_ERROR_WRITE,
                     "cannot write the file: its %.3g bytes are above the limit on the size of "
                     "files (ulimit -f)",
                     (double)size);
#ifdef __linux__
  /* Not posix_fallocate, which writes to every block where the file system has no such call. */
  if (file->team->rank == 0 && fallocate(file->descriptor, 0, 0, size) != 0 &&
      (errno == ENOSPC || errno == EDQUOT || errno == EFBIG))
    return fail_to_write(error);
#else
  (void)file;
#endif
  return IDBF_OK;
}

idbf_status idbf_staged_write(idbf_staged *file, int64_t offset, const char *bytes, int64_t size,
                              idbf_error *error) {
  /* Without a lock, an NFS client may write back a whole page, over another machine's part of it.
   * File systems that refuse locks do not need them. Closing the file releases it. */
  struct flock range = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = offset, .l_len = size};
  if (size > 0 && file->team->machine_size < file->team->size)
    (void)fcntl(file->descriptor, F_SETLK, &range);
  for (int64_t done = 0; done < size;) {
    const ssize_t put =
        pwrite(file->descriptor, bytes + done, (size_t)(size - done), offset + done);
    if (put < 0 && errno == EINTR) continue;
    if (put == 0) errno = ENOSPC;
    if (put <= 0) return fail_to_write(error);
    done += put;
  }
  return IDBF_OK;
}

idbf_status idbf_staged_finish(idbf_staged *file, idbf_error *error) {
  if (file->descriptor >= 0) {
    /* A network file system may report a full disk only now. */
    if (error->status == IDBF_OK && fsync(file->descriptor) != 0 && errno != EINVAL)
      (void)fail_to_write(error);
    if (close(file->descriptor) != 0) (void)fail_to_write(error);
    file->descriptor = -1;
  }
  const bool whole = idbf_team_agree(file->team, error) == IDBF_OK;
  if (file->team->rank == 0) {
    if (whole && rename(file->temporary, file->path) != 0) (void)fail_to_write(error);
    if (error->status != IDBF_OK) (void)unlink(file->temporary);
  }
  return idbf_team_agree(file->team, error);
}
