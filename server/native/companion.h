// A thread that runs brief jobs on the event loop's own CPU, while the loop stands aside.
//
// A job whose disk work is cached takes far less time than waking a thread on another CPU, and being woken by it. Two
// switches on one CPU cost next to nothing. If the job blocks, the kernel gives the CPU straight back, so the loop
// still never waits for a disk.
#pragma once
#include "steps.h"

typedef enum {
  REFUSED,  // the companion is busy, and has not taken the job
  FINISHED, // the job has run
  OVERDUE,  // the job goes on, and will be among the pool's finished ones
} Outcome;

Outcome companion_run(Job *job, int microseconds);
