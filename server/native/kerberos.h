// The addon's one entry to MIT Kerberos.
#pragma once
#include <node_api.h>

napi_value kerberos_call(napi_env env, napi_callback_info info);
