// The Node-API surface. addon.ts has its types.
#define _GNU_SOURCE
#define NAPI_VERSION 8
#include "companion.h"
#include "kerberos.h"
#include "loop.h"
#include "pool.h"
#include <arpa/inet.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/socket.h>

// Longer than a job takes whose disk work is cached, and shorter than most disks' answer.
enum { BRIEF_MICROSECONDS = 300 };

static napi_threadsafe_function wakeup;
static napi_ref on_finished;

static void wake(void) { napi_call_threadsafe_function(wakeup, NULL, napi_tsfn_nonblocking); }

static void deliver(napi_env env, napi_value unused, void *context, void *data) {
  (void)unused, (void)context, (void)data;
  if (!env) return;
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

static napi_value number(napi_env env, int64_t value) {
  napi_value result;
  napi_create_int64(env, value, &result);
  return result;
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

static Job *copy_job(napi_env env, napi_callback_info info) {
  Job job, *copy;
  if (!read_job(env, info, &job)) return NULL;
  if ((copy = malloc(sizeof job))) *copy = job;
  else napi_throw_error(env, NULL, "out of memory");
  return copy;
}

static napi_value submit(napi_env env, napi_callback_info info) {
  Job *job = copy_job(env, info);
  if (job && !pool_submit(job)) {
    free(job);
    napi_throw_error(env, NULL, "no thread could be started");
  }
  return NULL;
}

static napi_value run_aside(napi_env env, napi_callback_info info) {
  Job *job = copy_job(env, info);
  if (!job) return NULL;
  Outcome outcome = loop_has_time() ? companion_run(job, BRIEF_MICROSECONDS) : REFUSED;
  if (outcome != OVERDUE) free(job);
  return number(env, outcome);
}

// (socket, prefix, ...parts). Sends the 32-bit prefix and then the parts, as far as the kernel takes them at once.
static napi_value send_now(napi_env env, napi_callback_info info) {
  enum { MAX_PARTS = 8 };
  size_t count = 2 + MAX_PARTS;
  napi_value values[2 + MAX_PARTS];
  int32_t socket;
  uint32_t prefix;
  struct iovec parts[1 + MAX_PARTS] = {{&prefix, sizeof prefix}};
  struct msghdr message = {.msg_iov = parts, .msg_iovlen = 1};
  napi_get_cb_info(env, info, &count, values, NULL, NULL);
  int valid = napi_get_value_int32(env, values[0], &socket) == napi_ok && napi_get_value_uint32(env, values[1], &prefix) == napi_ok;
  for (size_t i = 2; valid && i < count && i < 2 + MAX_PARTS; i++) {
    struct iovec *part = &parts[message.msg_iovlen++];
    valid = napi_get_buffer_info(env, values[i], &part->iov_base, &part->iov_len) == napi_ok;
  }
  if (!valid) return napi_throw_type_error(env, NULL, "not a message"), NULL;
  prefix = htonl(prefix);
  ssize_t sent = sendmsg(socket, &message, MSG_DONTWAIT | MSG_NOSIGNAL);
  return number(env, sent < 0 ? 0 : sent);
}

static napi_value only_argument(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value value;
  napi_get_cb_info(env, info, &count, &value, NULL, NULL);
  return value;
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
  napi_create_threadsafe_function(env, NULL, NULL, name, 0, 1, NULL, NULL, NULL, deliver, &wakeup);
  napi_unref_threadsafe_function(env, wakeup);
  pool_start(wake);
  loop_start(env);
  return NULL;
}

NAPI_MODULE_INIT() {
  napi_value codes;
  napi_create_object(env, &codes);
  for (size_t i = 0; i < operation_count; i++) napi_set_named_property(env, codes, operations[i].name, number(env, (int64_t)i));
  napi_property_descriptor properties[] = {
      {.utf8name = "operations", .value = codes},
      {.utf8name = "O_PATH", .value = number(env, O_PATH)},
      {.utf8name = "start", .method = start},
      {.utf8name = "submit", .method = submit},
      {.utf8name = "runNow", .method = run_now},
      {.utf8name = "runAside", .method = run_aside},
      {.utf8name = "sendNow", .method = send_now},
      {.utf8name = "keepAlive", .method = keep_alive},
      {.utf8name = "kerberos", .method = kerberos_call},
  };
  napi_define_properties(env, exports, sizeof properties / sizeof *properties, properties);
  return exports;
}
