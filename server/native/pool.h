// The threads that run jobs. A thread is added whenever all are busy, so a stalled volume holds up no other.
#pragma once
#include "steps.h"

// `on_finished` runs on another thread, when finished jobs begin to wait for `pool_take_finished`.
void pool_start(void (*on_finished)(void));
// Returns false if there is no thread to run it.
int pool_submit(Job *job);
// Adds a job that has run to the finished ones.
void pool_finish(Job *job);
// The finished jobs, as a list.
Job *pool_take_finished(void);
