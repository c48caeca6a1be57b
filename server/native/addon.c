// The Node-API surface. addon.ts has its types.
#define _GNU_SOURCE
#define NAPI_VERSION 8
#include "pool.h"
#include <fcntl.h>
#include <node_api.h>
#include <stdlib.h>

static napi_threadsafe_function wakeup;
static napi_ref on_finished;

static void wake(void) { napi_call_threadsafe_function(wakeup, NULL, napi_tsfn_nonblocking); }

static void deliver(napi_env env) {
  napi_value callback, receiver, id;
  napi_get_reference_value(env, on_finished, &callback);
  napi_get_undefined(env, &receiver);
  for (Job *job = pool_take_finished(), *next; job; job = next) {
    next = job->next;
    napi_create_int32(env, job->id, &id);
    free(job);
    napi_call_function(env, receiver, callback, 1, &id, NULL);
  }
}

static void on_wake(napi_env env, napi_value callback, void *context, void *data) {
  (void)callback, (void)context, (void)data;
  if (env) deliver(env);
}

// (arena, step count, data, ...). The caller keeps both buffers alive until the job has finished.
static int read_job(napi_env env, napi_callback_info info, Job *job) {
  size_t count = 4;
  napi_value values[4];
  napi_get_cb_info(env, info, &count, values, NULL, NULL);
  int valid = napi_get_buffer_info(env, values[0], (void **)&job->arena.start, &job->arena.length) == napi_ok &&
              napi_get_value_uint32(env, values[1], &job->step_count) == napi_ok &&
              napi_get_buffer_info(env, values[2], (void **)&job->data.start, &job->data.length) == napi_ok &&
              napi_get_value_int32(env, values[3], &job->id) == napi_ok &&
              job->step_count <= job->arena.length / sizeof(Step) && (uintptr_t)job->arena.start % sizeof(double) == 0;
  if (!valid) napi_throw_type_error(env, NULL, "not a job");
  return valid;
}

static napi_value run_now(napi_env env, napi_callback_info info) {
  Job job;
  if (read_job(env, info, &job)) run_job(&job);
  return NULL;
}

static napi_value submit(napi_env env, napi_callback_info info) {
  Job job, *queued;
  if (!read_job(env, info, &job)) return NULL;
  if ((queued = malloc(sizeof job))) *queued = job;
  if (!queued || !pool_submit(queued)) {
    free(queued);
    napi_throw_error(env, NULL, "no thread could be started");
  }
  return NULL;
}

static napi_value only_argument(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value value;
  napi_get_cb_info(env, info, &count, &value, NULL, NULL);
  return value;
}

static napi_value await_briefly(napi_env env, napi_callback_info info) {
  int32_t microseconds = 0;
  napi_get_value_int32(env, only_argument(env, info), &microseconds);
  if (pool_await(microseconds)) deliver(env);
  return NULL;
}

static napi_value keep_alive(napi_env env, napi_callback_info info) {
  bool wanted = false;
  napi_get_value_bool(env, only_argument(env, info), &wanted);
  (wanted ? napi_ref_threadsafe_function : napi_unref_threadsafe_function)(env, wakeup);
  return NULL;
}

static napi_value start(napi_env env, napi_callback_info info) {
  napi_value name;
  napi_create_string_utf8(env, "kubesmb", NAPI_AUTO_LENGTH, &name);
  napi_create_reference(env, only_argument(env, info), 1, &on_finished);
  napi_create_threadsafe_function(env, NULL, NULL, name, 0, 1, NULL, NULL, NULL, on_wake, &wakeup);
  napi_unref_threadsafe_function(env, wakeup);
  pool_start(wake);
  return NULL;
}

static void set_number(napi_env env, napi_value object, const char *name, int32_t number) {
  napi_value value;
  napi_create_int32(env, number, &value);
  napi_set_named_property(env, object, name, value);
}

NAPI_MODULE_INIT() {
  napi_value codes;
  napi_create_object(env, &codes);
  for (size_t i = 0; i < operation_count; i++) set_number(env, codes, operations[i].name, (int32_t)i);
  napi_property_descriptor properties[] = {
      {.utf8name = "operations", .value = codes},
      {.utf8name = "start", .method = start},
      {.utf8name = "submit", .method = submit},
      {.utf8name = "runNow", .method = run_now},
      {.utf8name = "awaitBriefly", .method = await_briefly},
      {.utf8name = "keepAlive", .method = keep_alive},
  };
  napi_define_properties(env, exports, sizeof properties / sizeof *properties, properties);
  set_number(env, exports, "O_PATH", O_PATH);
  return exports;
}
