// Checks and runs the steps of a job.
#include "steps.h"
#include <errno.h>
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

static int64_t run_step(const Job *job, const Step *steps, uint32_t index) {
  const Step *step = &steps[index];
  int64_t condition = (int64_t)step->condition, other = condition < 0 ? -condition : condition;
  if (step->operation < 0 || step->operation >= operation_count || other > index) return -EINVAL;
  if (condition != 0 && (steps[other - 1].result >= 0) != (condition > 0)) return -ECANCELED;
  const Operation *operation = &operations[(size_t)step->operation];
  Arguments arguments;
  int failure = resolve(job, steps, index, operation->signature, &arguments);
  if (failure) return -failure;
  int64_t result = operation->run(&arguments);
  return result < 0 ? -errno : result;
}

void run_job(Job *job) {
  Step *steps = (Step *)job->arena.start;
  for (uint32_t index = 0; index < job->step_count; index++) steps[index].result = (double)run_step(job, steps, index);
}
