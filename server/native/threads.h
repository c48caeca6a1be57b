// Threads and the clock, for the code that runs jobs.
#pragma once
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <time.h>

static inline int64_t microseconds_now(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

// Starts a thread that takes no signals. Returns whether it could.
static inline int start_thread(pthread_t *thread, void *(*work)(void *), void *argument) {
  enum { STACK_SIZE = 256 * 1024 };
  pthread_attr_t attributes;
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, STACK_SIZE);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  int started = pthread_create(thread, &attributes, work, argument) == 0;
  pthread_attr_destroy(&attributes);
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  return started;
}
