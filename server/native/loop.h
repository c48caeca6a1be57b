// Times each turn of Node's event loop.
#pragma once
#include <node_api.h>

void loop_start(napi_env env);
// Whether this turn may still stand aside for a job. A chain of jobs that each finish at once would never end it.
int loop_has_time(void);
