#define _GNU_SOURCE
#include "companion.h"
#include "pool.h"
#include "threads.h"
#include <sched.h>
#include <semaphore.h>
#include <stdatomic.h>

enum { IDLE, AWAITED, ALONE };
enum { UNPINNED = -1 };

static _Atomic int state;
static sem_t work_to_do;
static Job *current;
static pthread_t thread;
static int started, pinned_to = UNPINNED;

static void *work(void *unused) {
  for (;;) {
    if (sem_wait(&work_to_do) < 0) continue;
    Job *job = current;
    run_job(job);
    if (atomic_exchange(&state, IDLE) == ALONE) pool_finish(job);
  }
  return unused;
}

// If this fails, the companion is only slower.
static void pin(int cpu) {
  cpu_set_t allowed;
  if (cpu == pinned_to) return;
  pinned_to = cpu;
  CPU_ZERO(&allowed);
  if (cpu != UNPINNED) CPU_SET(cpu, &allowed);
  else sched_getaffinity(0, sizeof allowed, &allowed);
  pthread_setaffinity_np(thread, sizeof allowed, &allowed);
}

Outcome companion_run(Job *job, int microseconds) {
  if (!started) started = sem_init(&work_to_do, 0, 0) == 0 && start_thread(&thread, work);
  if (!started || state != IDLE) return REFUSED;
  pin(sched_getcpu());
  current = job;
  state = AWAITED;
  int64_t end = microseconds_now() + microseconds;
  sem_post(&work_to_do);
  while (state != IDLE && microseconds_now() < end) sched_yield();
  if (!atomic_compare_exchange_strong(&state, &(int){AWAITED}, ALONE)) return FINISHED;
  pin(UNPINNED);
  return OVERDUE;
}
