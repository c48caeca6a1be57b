#define _GNU_SOURCE
#include "pool.h"
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>

enum { MAX_THREADS = 128, STACK_SIZE = 256 * 1024, LINGER_MICROSECONDS = 150, MAX_PENALTY = 1024 };

typedef struct Sleeper {
  struct Sleeper *next;
  pthread_cond_t wake;
  int woken;
} Sleeper;

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static Job *_Atomic first_queued, *last_queued, *_Atomic first_finished, *last_finished;
static Sleeper *sleepers; // the last to sleep is the first to wake: its cache is warm
static int threads, lingering, awaited;
static void (*notify)(void);

static int64_t microseconds_now(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

// How many chances to spin are passed up, which doubles with each spin that does not pay.
typedef struct {
  int to_skip, penalty;
} Patience;

// Waking a thread costs more than most jobs do, so a short wait is spent awake. On a slow volume or a busy machine
// that stops paying, and is then hardly tried.
static void spin_until_set(Job *_Atomic *list, int microseconds, Patience *patience) {
  if (patience->to_skip > 0) {
    patience->to_skip--;
    return;
  }
  int64_t end = microseconds_now() + microseconds, now = 0;
  while (!*list && now < end) sched_yield(), now = microseconds_now();
  if (now < end) patience->penalty /= 2;
  else if ((patience->penalty = patience->penalty * 2 + 1) > MAX_PENALTY) patience->penalty = MAX_PENALTY;
  if (now >= end) patience->to_skip = patience->penalty / 4;
}

static void append(Job *_Atomic *first, Job **last, Job *job) {
  job->next = NULL;
  if (*first) (*last)->next = job;
  else *first = job;
  *last = job;
}

// Called with the mutex held.
static Job *next_job(Sleeper *self) {
  static Patience patience;
  if (!first_queued && !lingering) {
    lingering = 1;
    pthread_mutex_unlock(&mutex);
    spin_until_set(&first_queued, LINGER_MICROSECONDS, &patience);
    pthread_mutex_lock(&mutex);
    lingering = 0;
  }
  while (!first_queued) {
    self->next = sleepers, self->woken = 0, sleepers = self;
    while (!self->woken) pthread_cond_wait(&self->wake, &mutex);
  }
  Job *job = first_queued;
  first_queued = job->next;
  return job;
}

static void *work(void *unused) {
  Sleeper self = {.wake = PTHREAD_COND_INITIALIZER};
  pthread_mutex_lock(&mutex);
  for (;;) {
    Job *job = next_job(&self);
    pthread_mutex_unlock(&mutex);
    run_job(job);
    pthread_mutex_lock(&mutex);
    int tell = !first_finished && !awaited;
    append(&first_finished, &last_finished, job);
    if (tell) {
      pthread_mutex_unlock(&mutex);
      notify();
      pthread_mutex_lock(&mutex);
    }
  }
  return unused;
}

static void add_thread(void) {
  pthread_attr_t attributes;
  pthread_t thread;
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, STACK_SIZE);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  if (pthread_create(&thread, &attributes, work, NULL) == 0) threads++;
  pthread_attr_destroy(&attributes);
  pthread_sigmask(SIG_SETMASK, &before, NULL);
}

void pool_start(void (*on_finished)(void)) { notify = on_finished; }

int pool_submit(Job *job) {
  pthread_mutex_lock(&mutex);
  Sleeper *sleeper = NULL;
  if (!lingering || first_queued) {
    if ((sleeper = sleepers)) sleepers = sleeper->next, sleeper->woken = 1;
    else if (threads < MAX_THREADS) add_thread();
  }
  int accepted = threads > 0;
  if (accepted) append(&first_queued, &last_queued, job);
  pthread_mutex_unlock(&mutex);
  if (sleeper) pthread_cond_signal(&sleeper->wake);
  return accepted;
}

int pool_await(int microseconds) {
  static Patience patience;
  pthread_mutex_lock(&mutex);
  awaited = 1;
  pthread_mutex_unlock(&mutex);
  spin_until_set(&first_finished, microseconds, &patience);
  pthread_mutex_lock(&mutex);
  awaited = 0;
  int finished = first_finished != NULL;
  pthread_mutex_unlock(&mutex);
  return finished;
}

Job *pool_take_finished(void) {
  pthread_mutex_lock(&mutex);
  Job *jobs = first_finished;
  first_finished = NULL;
  pthread_mutex_unlock(&mutex);
  return jobs;
}
