// What the addon does between two turns of Node's event loop.
#pragma once
#include <node_api.h>

void loop_start(napi_env env);
// Whether this turn may still stand aside for a job. A chain of jobs that each finish at once would never end it.
int loop_has_time(void);
// Says that a reply has left on this socket, so that its client may be about to ask again.
void loop_expect_request(int socket);
