#define _GNU_SOURCE
#include "pool.h"
#include "threads.h"

// Each volume may take 32 (disk.ts), and holds them while it is stalled.
enum { MAX_THREADS = 1024 };

typedef struct Sleeper {
  struct Sleeper *next;
  pthread_cond_t wake;
  int woken;
} Sleeper;

typedef struct {
  Job *first, *last;
} List;

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static List queued, finished;
static Sleeper *sleepers; // the last to sleep is the first to wake: its cache is warm
static int threads;
static void (*notify)(void);

static void append(List *list, Job *job) {
  job->next = NULL;
  if (list->first) list->last->next = job;
  else list->first = job;
  list->last = job;
}

static Job *next_job(Sleeper *self) {
  pthread_mutex_lock(&mutex);
  while (!queued.first) {
    self->next = sleepers, self->woken = 0, sleepers = self;
    while (!self->woken) pthread_cond_wait(&self->wake, &mutex);
  }
  Job *job = queued.first;
  queued.first = job->next;
  pthread_mutex_unlock(&mutex);
  return job;
}

static void *work(void *unused) {
  Sleeper self = {.wake = PTHREAD_COND_INITIALIZER};
  for (;;) {
    Job *job = next_job(&self);
    run_job(job);
    pool_finish(job);
  }
  return unused;
}

void pool_start(void (*on_finished)(void)) { notify = on_finished; }

int pool_submit(Job *job) {
  pthread_t thread;
  pthread_mutex_lock(&mutex);
  Sleeper *sleeper = sleepers;
  if (sleeper) sleepers = sleeper->next, sleeper->woken = 1;
  else if (threads < MAX_THREADS) threads += start_thread(&thread, work, NULL);
  int accepted = threads > 0;
  if (accepted) append(&queued, job);
  pthread_mutex_unlock(&mutex);
  if (sleeper) pthread_cond_signal(&sleeper->wake);
  return accepted;
}

void pool_finish(Job *job) {
  pthread_mutex_lock(&mutex);
  int tell = !finished.first;
  append(&finished, job);
  pthread_mutex_unlock(&mutex);
  if (tell) notify();
}

Job *pool_take_finished(void) {
  pthread_mutex_lock(&mutex);
  Job *jobs = finished.first;
  finished.first = NULL;
  pthread_mutex_unlock(&mutex);
  return jobs;
}
