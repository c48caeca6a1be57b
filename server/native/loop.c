#define _GNU_SOURCE
#include "loop.h"
#include "threads.h"
#include <stdlib.h>

// node-api-headers has no libuv headers, so the few functions are declared here.
enum { UV_PREPARE = 9 };
size_t uv_handle_size(int type);
int uv_prepare_init(struct uv_loop_s *loop, void *handle);
int uv_prepare_start(void *handle, void (*callback)(void *handle));
void uv_unref(void *handle);

enum { TURN_MICROSECONDS = 2000 };

static int64_t turn_began;

static void before_sleep(void *handle) {
  (void)handle;
  turn_began = 0;
}

void loop_start(napi_env env) {
  struct uv_loop_s *loop;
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
