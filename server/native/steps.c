// Checks and runs the steps of a job.
#include "steps.h"
#include "threads.h"
#include <errno.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>

// An offset and a length in the arena travel as one number.
#define LENGTH_RANGE ((int64_t)1 << 24)

static int resolve(const Job *job, const Step *steps, uint32_t index, const char *signature, Arguments *out) {
  for (int i = 0; signature[i]; i++) {
    int64_t value = (int64_t)steps[index].arguments[i];
    if (signature[i] == 'f' && value < 0) {
      if (-value > index) return EINVAL;
      value = (int64_t)steps[-value - 1].result;
      if (value < 0) return ECANCELED;
    } else if (signature[i] == 'b' || signature[i] == 's') {
      int64_t offset = value / LENGTH_RANGE, length = value % LENGTH_RANGE;
      if (value < 0 || (size_t)(offset + length) > job->arena.length) return EFAULT;
      out->bytes[i] = (Bytes){job->arena.start + offset, (size_t)length};
      if (signature[i] == 's' && (length == 0 || out->bytes[i].start[length - 1] != 0)) return EFAULT;
    }
    out->number[i] = value;
  }
  out->data = job->data;
  return 0;
}

// A step that has been checked.
typedef struct {
  Step *step;
  Arguments arguments;
  sem_t *ended;
} Call;

// Returns 0, or the errno with which the step fails unrun.
static int prepare(const Job *job, const Step *steps, uint32_t index, Arguments *out) {
  const Step *step = &steps[index];
  int64_t condition = (int64_t)step->condition, other = condition < 0 ? -condition : condition;
  if (step->operation < 0 || step->operation >= operation_count || other > index) return EINVAL;
  if (condition != 0 && (steps[other - 1].result >= 0) != (condition > 0)) return ECANCELED;
  return resolve(job, steps, index, operations[(size_t)step->operation].signature, out);
}

static void run(Call *call) {
  int64_t result = operations[(size_t)call->step->operation].run(&call->arguments);
  call->step->result = (double)(result < 0 ? -errno : result);
}

static void *run_beside(void *call) {
  run(call);
  sem_post(((Call *)call)->ended);
  free(call);
  return NULL;
}

static int start_beside(const Call *call) {
  pthread_t thread;
  Call *copy = malloc(sizeof *call);
  if (!copy) return 0;
  *copy = *call;
  if (start_thread(&thread, run_beside, copy)) return 1;
  free(copy);
  return 0;
}

static void await_all(sem_t *ended, int *beside) {
  while (*beside > 0) *beside -= sem_wait(ended) == 0;
}

void run_job(Job *job) {
  Step *steps = (Step *)job->arena.start;
  int beside = 0;
  sem_t ended;
  sem_init(&ended, 0, 0);
  Call call = {.ended = &ended};
  for (uint32_t index = 0; index < job->step_count; index++) {
    call.step = &steps[index];
    if (call.step->timing == AFTER_ALL) await_all(&ended, &beside);
    int failure = prepare(job, steps, index, &call.arguments);
    if (failure) call.step->result = -failure;
    else if (call.step->timing == BESIDE && start_beside(&call)) beside++;
    else run(&call);
  }
  await_all(&ended, &beside);
}
