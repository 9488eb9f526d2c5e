/* The linker sends the MPI calls that take simulated time here (see CMakeLists.txt).
 *
 * Each call into the simulator lets other ranks run, which evict this one's data from the caches.
 * So a rank runs ahead of the simulator, and notes when it would have posted each message. It
 * catches up before it waits, and after each turn. */
#include "pace.h"

#include "../support.h"

#include "butterfly/assemble.h"

#include <math.h>
#include <search.h>
#include <simgrid/actor.h>
#include <simgrid/engine.h>
#include <sys/mman.h>
#include <time.h>

enum { PAGE = 4096 };

/* The processor time of posting a send or a receive, and of allocating memory. */
static const double posting_seconds = 0.5e-6, allocation_seconds = 0.1e-6;

/* Ranks that take short turns all meet the same drift in the speed of the host. */
static const double turn_seconds = 5e-3;

/* A send or a receive. Until it is waited for, the caller's request is its number, from 1. */
typedef struct message {
  double ahead; /* of the simulator, when it was noted */
  bool sending;
  void *data;
  int count, peer, tag;
  MPI_Datatype type;
  MPI_Comm comm;
  MPI_Request request;
} message;

/* A rank's own during a round, kept with its actor. */
typedef struct round_clock {
  pace *task;
  int64_t collectives, stretches; /* so far, and since the last collective */
  double started;                 /* on the host */
  double ahead;                   /* of the simulator */
  bool among_pieces;
  double before_pieces; /* what the stretch took before its first */
  idbf_list messages;
  int64_t posted;
} round_clock;

static const round_clock *running; /* the simulator has one thread */

static _Noreturn void give_up(const char *cause) {
  (void)fprintf(stderr, "error: %s\n", cause);
  exit(FAILED);
}

static void *append(idbf_list *list, int64_t count, size_t size) {
  idbf_error error = {0};
  void *items = idbf_list_append(list, count, size, &error);
  if (!items) give_up(error.message);
  return items;
}

static double host_seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* ---- Records ---- */

/* The times that a piece or a stretch has taken. */
typedef struct record {
  int64_t key[4];
  idbf_list seconds;
} record;

static int by_key(const void *a, const void *b) {
  return memcmp(a, b, sizeof(((record *)NULL)->key));
}

static void charge(round_clock *self, record latest, double elapsed) {
  pace *task = self->task;
  record **found = tfind(&latest, &task->records, by_key);
  if (!found) {
    record *added = malloc(sizeof *added);
    if (added) *added = latest;
    found = added ? tsearch(added, &task->records, by_key) : NULL;
    if (!found) give_up("out of memory");
  }
  idbf_list *list = &(*found)->seconds;
  *(double *)append(list, 1, sizeof elapsed) = elapsed;
  const double median = idbf_median(list->buffer.data, list->count);
  self->ahead += task->least ? IDBF_ITEMS(list, double)[0] : median;
}

void pace_free(pace *task) {
  while (task->records) {
    record *root = *(record **)task->records;
    (void)tdelete(root, &task->records, by_key);
    idbf_list_free(&root->seconds);
    free(root);
  }
}

/* ---- Stretches ---- */

static void start_stretch(round_clock *self) {
  if (!self) return;
  /* The simulator has freed many small blocks. Let the heap sort them before the clock starts. */
  void *volatile block = running == self ? NULL : malloc(1 << 16);
  free(block);
  running = self;
  self->started = host_seconds();
}

/* Charges the rank with its work since the last call. Returns null outside a round. The number of
 * messages may vary between rounds, so a stretch is known by the place that ends it too. */
static round_clock *end_stretch_at(const void *place) {
  const double now = host_seconds();
  round_clock *self = sg_actor_self_get_data();
  if (!self) return NULL;
  if (running != self) give_up("other ranks ran within an MPI call that the clock does not know");
  charge(self, (record){.key = {0, self->collectives, self->stretches++, (intptr_t)place}},
         now - self->started + self->before_pieces);
  self->before_pieces = 0;
  self->among_pieces = false;
  return self;
}

#define end_stretch() end_stretch_at(__builtin_return_address(0))

/* ---- Catching up ---- */

int __real_MPI_Isend(const void *, int, MPI_Datatype, int, int, MPI_Comm, MPI_Request *);
int __real_MPI_Irecv(void *, int, MPI_Datatype, int, int, MPI_Comm, MPI_Request *);

static int post(const message *m, MPI_Request *request) {
  return m->sending
             ? __real_MPI_Isend(m->data, m->count, m->type, m->peer, m->tag, m->comm, request)
             : __real_MPI_Irecv(m->data, m->count, m->type, m->peer, m->tag, m->comm, request);
}

static void sleep_until(double time) {
  if (time > simgrid_get_clock()) sg_actor_sleep_for(time - simgrid_get_clock());
}

static void catch_up(round_clock *self) {
  const double start = simgrid_get_clock();
  for (; self->posted < self->messages.count; self->posted++) {
    message *m = IDBF_ITEMS(&self->messages, message) + self->posted;
    sleep_until(start + m->ahead);
    (void)post(m, &m->request);
  }
  sleep_until(start + self->ahead);
  self->ahead = 0;
  running = NULL;
}

void pace_begin(pace *task) {
  round_clock *self = allocate(1, sizeof *self);
  self->task = task;
  sg_actor_self_set_data(self);
  start_stretch(self);
}

void pace_end(void) {
  round_clock *self = sg_actor_self_get_data();
  catch_up(self);
  sg_actor_self_set_data(NULL);
  idbf_list_free(&self->messages);
  free(self);
}

/* ---- Pieces ---- */

#define WRAPPED(type, name, ...)                                                                   \
  type __wrap_##name(__VA_ARGS__);                                                                 \
  type __wrap_##name(__VA_ARGS__)

/* When a piece is built depends on the other ranks, so it is timed apart from its stretch. The work
 * between two pieces counts with the second. */
static void begin_piece(void) {
  round_clock *self = sg_actor_self_get_data();
  if (!self || self->among_pieces) return;
  const double now = host_seconds();
  self->before_pieces = now - self->started;
  self->among_pieces = true;
  self->started = now;
}

static void end_piece(const idbf_assembler *a, const idbf_block *block, int kind, int64_t index) {
  const double now = host_seconds();
  round_clock *self = sg_actor_self_get_data();
  if (!self) return;
  const record piece = {.key = {idbf_box_number(block->box[0]), idbf_box_number(block->box[1]),
                                3 * index + kind, a->compressor->method->caution}};
  charge(self, piece, now - self->started);
  if (self->ahead > turn_seconds) catch_up(self);
  start_stretch(self);
}

__typeof__(idbf_assemble_unit) __real_idbf_assemble_unit;
__typeof__(idbf_assemble_inner) __real_idbf_assemble_inner;

WRAPPED(idbf_status, idbf_assemble_unit, idbf_assembler *a, const idbf_block *block, int side,
        int64_t unit, idbf_list *linked, const idbf_piece **piece, idbf_error *error) {
  begin_piece();
  const idbf_status status = __real_idbf_assemble_unit(a, block, side, unit, linked, piece, error);
  end_piece(a, block, side, unit);
  return status;
}

WRAPPED(idbf_status, idbf_assemble_inner, idbf_assembler *a, const idbf_block *block,
        int64_t subblock, double *diagonal, const idbf_piece **piece, idbf_error *error) {
  begin_piece();
  const idbf_status status = __real_idbf_assemble_inner(a, block, subblock, diagonal, piece, error);
  end_piece(a, block, IDBF_INNER, subblock);
  return status;
}

/* ---- The calls ---- */

static int note(message m, MPI_Request *request) {
  round_clock *self = end_stretch();
  if (!self) return post(&m, request);
  m.ahead = self->ahead += posting_seconds;
  *(message *)append(&self->messages, 1, sizeof m) = m;
  *request = (MPI_Request)(intptr_t)self->messages.count; /* NOLINT(performance-no-int-to-ptr) */
  if (m.type != MPI_BYTE) catch_up(self);                 /* the type may be freed at once */
  start_stretch(self);
  return MPI_SUCCESS;
}

WRAPPED(int, MPI_Isend, const void *data, int count, MPI_Datatype type, int to, int tag,
        MPI_Comm comm, MPI_Request *request) {
  return note((message){0, true, (void *)data, count, to, tag, type, comm, NULL}, request);
}

WRAPPED(int, MPI_Irecv, void *data, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
        MPI_Request *request) {
  return note((message){0, false, data, count, from, tag, type, comm, NULL}, request);
}

/* Messages progress by themselves, and a test of them may always say "not yet". A collective has no
 * request, and is complete once the rank is no longer behind (see fall_behind). */
WRAPPED(int, MPI_Testall, int count, MPI_Request *requests, int *done, MPI_Status *statuses) {
  round_clock *self = sg_actor_self_get_data();
  (void)statuses;
  if (self) self->ahead += posting_seconds;
  *done = !self || self->ahead >= 0;
  for (int i = 0; i < count; i++)
    *done &= requests[i] == MPI_REQUEST_NULL;
  return MPI_SUCCESS;
}

int __real_MPI_Waitall(int, MPI_Request *, MPI_Status *);

WRAPPED(int, MPI_Waitall, int count, MPI_Request *requests, MPI_Status *statuses) {
  round_clock *self = end_stretch();
  if (self) catch_up(self);
  for (int i = 0; self && i < count; i++)
    if (requests[i] != MPI_REQUEST_NULL)
      requests[i] = IDBF_ITEMS(&self->messages, message)[(intptr_t)requests[i] - 1].request;
  const int result = __real_MPI_Waitall(count, requests, statuses);
  start_stretch(self);
  return result;
}

WRAPPED(double, MPI_Wtime, void) {
  round_clock *self = end_stretch();
  const double now = simgrid_get_clock() + (self ? self->ahead : 0);
  start_stretch(self);
  return now;
}

static void touch(volatile char *memory, size_t bytes) {
  for (size_t at = 0; at < bytes; at += PAGE)
    memory[at] = 0;
}

int __real_posix_memalign(void **, size_t, size_t);

/* The clock stops while memory is allocated and first touched. The ranks' one heap, and the time
 * that a virtual machine takes to find a page, are the host's. */
WRAPPED(int, posix_memalign, void **memory, size_t alignment, size_t bytes) {
  const double start = host_seconds();
  round_clock *self = sg_actor_self_get_data();
  const int result = __real_posix_memalign(memory, alignment, bytes);
  if (!self || result != 0) return result;
  if (alignment > PAGE) (void)madvise(*memory, bytes - bytes % alignment, MADV_HUGEPAGE);
  touch(*memory, bytes);
  self->started += host_seconds() - start - allocation_seconds;
  return result;
}

/* A collective posts a send and a receive at each level of a tree. */
static round_clock *enter_collective(MPI_Comm comm) {
  round_clock *self = end_stretch();
  if (!self) return NULL;
  int size;
  MPI_Comm_size(comm, &size);
  self->ahead += 2 * posting_seconds * ceil(log2(size));
  catch_up(self);
  self->collectives++;
  self->stretches = 0;
  return self;
}

int __real_MPI_Win_allocate_shared(MPI_Aint, int, MPI_Info, MPI_Comm, void *, MPI_Win *);

WRAPPED(int, MPI_Win_allocate_shared, MPI_Aint size, int unit, MPI_Info info, MPI_Comm comm,
        void *base, MPI_Win *window) {
  round_clock *self = enter_collective(comm);
  const int result = __real_MPI_Win_allocate_shared(size, unit, info, comm, base, window);
  if (size > 0) touch(*(void **)base, (size_t)size);
  start_stretch(self);
  return result;
}

/* SimGrid's own nonblocking collectives send a message between every two ranks. Here the simulator
 * goes on to the end of a blocking one, and leaves the rank behind at its `start`. The rank's work
 * makes up for that, until its next wait. */
static void fall_behind(round_clock *self, double start, MPI_Request *request) {
  if (self) self->ahead = start - simgrid_get_clock();
  *request = MPI_REQUEST_NULL;
  start_stretch(self);
}

int __real_MPI_Allreduce(const void *, void *, int, MPI_Datatype, MPI_Op, MPI_Comm);
int __real_MPI_Barrier(MPI_Comm);

WRAPPED(int, MPI_Iallreduce, const void *in, void *out, int count, MPI_Datatype type, MPI_Op op,
        MPI_Comm comm, MPI_Request *request) {
  round_clock *self = enter_collective(comm);
  const double start = simgrid_get_clock();
  const int result = __real_MPI_Allreduce(in, out, count, type, op, comm);
  fall_behind(self, start, request);
  return result;
}

WRAPPED(int, MPI_Ibarrier, MPI_Comm comm, MPI_Request *request) {
  round_clock *self = enter_collective(comm);
  const double start = simgrid_get_clock();
  const int result = __real_MPI_Barrier(comm);
  fall_behind(self, start, request);
  return result;
}

#define COLLECTIVE(name, comm, arguments, ...)                                                     \
  int __real_##name(__VA_ARGS__);                                                                  \
  WRAPPED(int, name, __VA_ARGS__) {                                                                \
    round_clock *self = enter_collective(comm);                                                    \
    const int result = __real_##name arguments;                                                    \
    start_stretch(self);                                                                           \
    return result;                                                                                 \
  }

// clang-format off
COLLECTIVE(MPI_Barrier, comm, (comm), MPI_Comm comm)
COLLECTIVE(MPI_Bcast, comm, (data, count, type, root, comm),
           void *data, int count, MPI_Datatype type, int root, MPI_Comm comm)
COLLECTIVE(MPI_Allreduce, comm, (in, out, count, type, op, comm),
           const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm)
COLLECTIVE(MPI_Allgather, comm, (in, count, type, out, out_count, out_type, comm),
           const void *in, int count, MPI_Datatype type, void *out, int out_count,
           MPI_Datatype out_type, MPI_Comm comm)
COLLECTIVE(MPI_Alltoall, comm, (in, count, type, out, out_count, out_type, comm),
           const void *in, int count, MPI_Datatype type, void *out, int out_count,
           MPI_Datatype out_type, MPI_Comm comm)
COLLECTIVE(MPI_Win_lock_all, MPI_COMM_SELF, (mode, window), int mode, MPI_Win window)
COLLECTIVE(MPI_Win_unlock_all, MPI_COMM_SELF, (window), MPI_Win window)
COLLECTIVE(MPI_Win_free, MPI_COMM_SELF, (window), MPI_Win *window)
// clang-format on
