#define _GNU_SOURCE
#include "loop.h"
#include "threads.h"
#include <poll.h>
#include <sched.h>
#include <stdlib.h>

// node-api-headers has no libuv headers, so the few functions are declared here.
enum { UV_PREPARE = 9 };
size_t uv_handle_size(int type);
int uv_prepare_init(struct uv_loop_s *loop, void *handle);
int uv_prepare_start(void *handle, void (*callback)(void *handle));
void uv_unref(void *handle);
int uv_backend_fd(const struct uv_loop_s *loop);
int uv_backend_timeout(const struct uv_loop_s *loop);

enum { TURN_MICROSECONDS = 2000, WATCH_MICROSECONDS = 200, MAX_PENALTY = 1024, REPLIES_TO_A_LONE_CLIENT = 8 };

static struct uv_loop_s *loop;
static int64_t turn_began;
static int expecting;

// A client on the same machine asks again sooner than a sleeping CPU wakes, so the loop watches for a moment before it
// sleeps. That does not pay across a network. Each watch in vain doubles the number of chances that are passed up.
static void watch_for_request(void) {
  static int to_skip, penalty;
  if (to_skip > 0) {
    to_skip--;
    return;
  }
  struct pollfd events = {uv_backend_fd(loop), POLLIN, 0};
  int64_t end = microseconds_now() + WATCH_MICROSECONDS;
  int in_time = 1;
  while (in_time && poll(&events, 1, 0) == 0) sched_yield(), in_time = microseconds_now() < end;
  if (in_time) penalty /= 2;
  else if ((penalty = penalty * 2 + 1) > MAX_PENALTY) penalty = MAX_PENALTY;
  if (!in_time) to_skip = penalty / 4;
}

static void before_sleep(void *handle) {
  (void)handle;
  if (expecting && uv_backend_timeout(loop) != 0) watch_for_request();
  expecting = 0;
  turn_began = 0;
}

void loop_start(napi_env env) {
  void *handle = malloc(uv_handle_size(UV_PREPARE));
  napi_get_uv_event_loop(env, &loop);
  uv_prepare_init(loop, handle);
  uv_prepare_start(handle, before_sleep);
  uv_unref(handle);
}

int loop_has_time(void) {
  int64_t now = microseconds_now();
  if (!turn_began) turn_began = now;
  return now - turn_began < TURN_MICROSECONDS;
}

// Several busy clients keep the loop awake by themselves, and may need the CPU that a watch would take.
void loop_expect_request(int socket) {
  static int last_socket, replies_in_a_row;
  if (socket != last_socket) last_socket = socket, replies_in_a_row = 0;
  expecting = replies_in_a_row == REPLIES_TO_A_LONE_CLIENT;
  if (!expecting) replies_in_a_row++;
}
