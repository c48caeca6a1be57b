#define _GNU_SOURCE
#include "companion.h"
#include "pool.h"
#include "threads.h"
#include <sched.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/syscall.h>
#include <unistd.h>

// While a job runs, the loop has yielded to it, sleeps until it ends, or has gone on alone.
enum { IDLE, YIELDED, ASLEEP, ALONE };
enum { UNPINNED = -1 };
// From <linux/futex.h>.
enum { FUTEX_WAIT_PRIVATE = 128, FUTEX_WAKE_PRIVATE = 129 };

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
    int loop = atomic_exchange(&state, IDLE);
    if (loop == ASLEEP) syscall(SYS_futex, &state, FUTEX_WAKE_PRIVATE, 1);
    if (loop == ALONE) pool_finish(job);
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

// Fails if the job has ended.
static int move(int from, int to) { return atomic_compare_exchange_strong(&state, &from, to); }

Outcome companion_run(Job *job, int microseconds) {
  if (!started) started = sem_init(&work_to_do, 0, 0) == 0 && start_thread(&thread, work, NULL);
  if (!started || state != IDLE) return REFUSED;
  pin(sched_getcpu());
  current = job;
  state = YIELDED;
  sem_post(&work_to_do);
  // A thread that sleeps may wake on another CPU, or behind another pod, so it first gives the job one turn.
  if (state != IDLE) sched_yield();
  if (!move(YIELDED, ASLEEP)) return FINISHED;
  syscall(SYS_futex, &state, FUTEX_WAIT_PRIVATE, ASLEEP, &(struct timespec){0, microseconds * 1000L});
  if (!move(ASLEEP, ALONE)) return FINISHED;
  pin(UNPINNED);
  return OVERDUE;
}
