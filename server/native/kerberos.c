// Calls into MIT Kerberos, which is loaded on first need. kerberos.ts has each call's inputs and outputs.
// A call runs on a thread of libuv's, and keeps nothing: a security context goes in and out in its exported form.
#define _GNU_SOURCE
#include "kerberos.h"
#include "kerberos-library.h"
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { MAX_VALUES = 8, NO_LIBRARY = 1, FAILED = 2 };

typedef struct Call {
  void (*run)(struct Call *);
  // An input is followed by a zero byte, so it can serve as a string.
  Value in[MAX_VALUES], out[MAX_VALUES];
  size_t out_count;
  int32_t code;
  char message[512];
  napi_deferred deferred;
  napi_async_work work;
} Call;

#define DECLARE(result, name, parameters) static result(*name) parameters;
KERBEROS_FUNCTIONS(DECLARE)
static char load_error[256];

static void load(void) {
  void *library = dlopen("libgssapi_krb5.so.2", RTLD_NOW | RTLD_LOCAL);
#define FIND(result, name, parameters) && (*(void **)&name = dlsym(library, #name))
  if (!(library KERBEROS_FUNCTIONS(FIND))) snprintf(load_error, sizeof load_error, "%s", dlerror());
}

// Records a call's first failure.
static int fail(Call *call, int32_t code, const char *message, size_t length) {
  if (!call->code) call->code = code, snprintf(call->message, sizeof call->message, "%.*s", (int)length, message);
  return 0;
}

static int fail_with_errno(Call *call) { return fail(call, FAILED, strerror(errno), strlen(strerror(errno))); }

static __thread uint32_t minor, ignored;

static int gss(Call *call, uint32_t major) {
  if (major <= GSS_S_CONTINUE_NEEDED) return 1;
  Value text = {0};
  uint32_t more = 0;
  gss_display_status(&ignored, minor ? minor : major, minor ? GSS_C_MECH_CODE : GSS_C_GSS_CODE, NULL, &more, &text);
  fail(call, (int32_t)minor < 0 ? (int32_t)minor : FAILED, text.bytes ? text.bytes : "", text.length);
  gss_release_buffer(&ignored, &text);
  return 0;
}

static int krb5(Call *call, void *context, int32_t code) {
  if (!code) return 1;
  const char *text = krb5_get_error_message(context, code);
  fail(call, code < 0 ? code : FAILED, text, strlen(text));
  krb5_free_error_message(context, text);
  return 0;
}

// The next output, for the library to fill with memory from malloc.
static Value *output(Call *call) { return &call->out[call->out_count++]; }

static int put(Call *call, const void *bytes, size_t length) {
  Value *value = output(call);
  if (!(value->bytes = malloc(length + 1))) return fail_with_errno(call);
  memcpy(value->bytes, bytes, value->length = length);
  return 1;
}

// Shows a keytab to the library as a file that is only in memory.
typedef struct {
  int fd;
  char name[40];
} Keytab;

static int open_keytab(Call *call, Value bytes, Keytab *keytab) {
  keytab->fd = memfd_create("keytab", MFD_CLOEXEC);
  snprintf(keytab->name, sizeof keytab->name, "FILE:/proc/self/fd/%d", keytab->fd);
  return (keytab->fd >= 0 && write(keytab->fd, bytes.bytes, bytes.length) == (ssize_t)bytes.length) || fail_with_errno(call);
}

static int put_session_key(Call *call, void *context) {
  ValueSet *set = NULL;
  int done = gss(call, gss_inquire_sec_context_by_oid(&minor, context, &SESSION_KEY, &set)) &&
             put(call, set->values[0].bytes, set->values[0].length);
  gss_release_buffer_set(&ignored, &set);
  return done;
}

// Empty unless the ticket has it, with a right signature.
static void put_attribute(Call *call, void *client, char *name) {
  int authenticated = 0, complete, more = -1;
  Value attribute = {strlen(name), name}, shown = {0}, *value = output(call);
  gss_get_name_attribute(&ignored, client, &attribute, &authenticated, &complete, value, &shown, &more);
  gss_release_buffer(&ignored, &shown);
  if (!authenticated) value->length = 0;
}

// Every other way to ask for a ticket's end adds the allowed clock skew to it.
static void put_end_time(Call *call, Value *exported) {
  void *context = NULL;
  LucidContext *lucid = NULL;
  if (gss(call, gss_import_sec_context(&minor, exported, &context)) &&
      gss(call, gss_krb5_export_lucid_sec_context(&minor, &context, 1, &lucid))) {
    put(call, &lucid->end_time, sizeof lucid->end_time);
    gss_krb5_free_lucid_sec_context(&ignored, lucid);
  }
  gss_delete_sec_context(&ignored, &context, NULL);
}

static void accept_ticket(Call *call) {
  void *credential = NULL, *context = NULL, *client = NULL;
  Keytab keytab;
  Setting setting = {"keytab", keytab.name};
  Value *exported = output(call);
  uint32_t major;
  if (open_keytab(call, call->in[0], &keytab) &&
      gss(call, gss_acquire_cred_from(&minor, NULL, 0, &(OidSet){1, &KERBEROS}, GSS_C_ACCEPT, &(Settings){1, &setting}, &credential, NULL, NULL)) &&
      gss(call, major = gss_accept_sec_context(&minor, &context, credential, &call->in[1], NULL, &client, NULL, output(call), NULL, NULL, NULL)) &&
      (major != GSS_S_CONTINUE_NEEDED || (minor = 0, gss(call, GSS_S_DEFECTIVE_TOKEN))) &&
      gss(call, gss_display_name(&minor, client, output(call), NULL)) && put_session_key(call, context) &&
      gss(call, gss_export_sec_context(&minor, &context, exported))) {
    put_attribute(call, client, "urn:mspac:logon-info");
    put_attribute(call, client, "urn:mspac:client-info");
    put_end_time(call, exported);
  }
  gss_delete_sec_context(&ignored, &context, NULL);
  gss_release_name(&ignored, &client);
  gss_release_cred(&ignored, &credential);
  close(keytab.fd);
}

// Stands in for krb5.conf. `settings` is names and values in turn, each ended by a zero byte.
static long get_setting(void *settings, const char *const *path, char ***values) {
  while (path[1]) path++;
  for (char *name = settings, *value; *name; name = value + strlen(value) + 1) {
    value = name + strlen(name) + 1;
    if (strcmp(name, *path) != 0) continue;
    if (!(*values = calloc(2, sizeof *values))) return ENOMEM;
    return **values = value, 0;
  }
  return PROF_NO_RELATION;
}

static void free_setting(void *settings, char **values) { (void)settings, free(values); }

static int open_library(Call *call, Value settings, void **library) {
  static ProfileMethods methods = {1, get_setting, free_setting, {0}};
  void *profile = NULL;
  int done = krb5(call, NULL, (int32_t)profile_init_vtable(&methods, settings.bytes, &profile)) &&
             krb5(call, NULL, krb5_init_context_profile(profile, 0, library));
  profile_release(profile);
  return done;
}

static int get_first_ticket(Call *call, void *library, void *client, void *cache) {
  Value password = call->in[3], keys = call->in[4];
  Credentials ticket = {0};
  Keytab keytab = {.fd = -1};
  void *table = NULL;
  int done = (keys.length == 0
                  ? krb5(call, library, krb5_get_init_creds_password(library, &ticket, client, password.bytes, NULL, NULL, 0, NULL, NULL))
                  : open_keytab(call, keys, &keytab) && krb5(call, library, krb5_kt_resolve(library, keytab.name, &table)) &&
                        krb5(call, library, krb5_get_init_creds_keytab(library, &ticket, client, table, 0, NULL, NULL))) &&
             krb5(call, library, krb5_cc_initialize(library, cache, client)) &&
             krb5(call, library, krb5_cc_store_cred(library, cache, &ticket));
  krb5_free_cred_contents(library, &ticket);
  if (table) krb5_kt_close(library, table);
  close(keytab.fd);
  return done;
}

static uint32_t step(void *credential, void **context, void *service, Value *received, Value *to_send) {
  return gss_init_sec_context(&minor, credential, context, service, &KERBEROS, INITIATOR_FLAGS, 0, NULL, received, NULL, to_send, NULL, NULL);
}

static void initiate(Call *call) {
  void *library = NULL, *cache = NULL, *credential = NULL, *service = NULL, *context = NULL;
  Credentials wanted = {0}, *ticket = NULL;
  Value *exported = output(call);
  if (!open_library(call, call->in[0], &library)) return;
  // GSSAPI reads only the machine's krb5.conf, so both tickets are fetched before it is called.
  (void)(krb5(call, library, krb5_parse_name(library, call->in[1].bytes, &wanted.client)) &&
         krb5(call, library, krb5_parse_name(library, call->in[2].bytes, &wanted.server)) &&
         krb5(call, library, krb5_cc_new_unique(library, "MEMORY", NULL, &cache)) &&
         get_first_ticket(call, library, wanted.client, cache) &&
         krb5(call, library, krb5_get_credentials(library, 0, cache, &wanted, &ticket)) &&
         gss(call, gss_krb5_import_cred(&minor, cache, NULL, NULL, &credential)) &&
         gss(call, gss_import_name(&minor, &call->in[2], &PRINCIPAL_NAME, &service)) &&
         gss(call, step(credential, &context, service, NULL, output(call))) &&
         gss(call, gss_export_sec_context(&minor, &context, exported)));
  gss_delete_sec_context(&ignored, &context, NULL);
  gss_release_name(&ignored, &service);
  gss_release_cred(&ignored, &credential);
  krb5_free_creds(library, ticket);
  krb5_free_cred_contents(library, &wanted);
  if (cache) krb5_cc_destroy(library, cache);
  krb5_free_context(library);
}

static void derive_key(Call *call) {
  void *library = NULL, *client = NULL, *options = NULL;
  int32_t wanted = atoi(call->in[3].bytes), type = 0;
  Data password = {0, (unsigned)call->in[2].length, call->in[2].bytes}, salt = {0}, parameters = {0};
  Key key = {0};
  if (!open_library(call, call->in[0], &library)) return;
  (void)(krb5(call, library, krb5_parse_name(library, call->in[1].bytes, &client)) &&
         krb5(call, library, krb5_get_init_creds_opt_alloc(library, &options)) &&
         (krb5_get_init_creds_opt_set_etype_list(options, &wanted, 1), 1) &&
         krb5(call, library, krb5_get_etype_info(library, client, options, &type, &salt, &parameters)) &&
         krb5(call, library, krb5_c_string_to_key_with_params(library, type, &password, &salt, parameters.length ? &parameters : NULL, &key)) &&
         put(call, key.bytes, key.length));
  krb5_free_keyblock_contents(library, &key);
  free(salt.bytes), free(parameters.bytes);
  krb5_get_init_creds_opt_free(library, options);
  krb5_free_principal(library, client);
  krb5_free_context(library);
}

// The calls on a context: (context, ...) gives (context, ...).
#define ON_CONTEXT(name, action)                                                        \
  static void name(Call *call) {                                                        \
    void *context = NULL;                                                               \
    Value *exported = output(call), *in = call->in;                                     \
    if (gss(call, gss_import_sec_context(&minor, &in[0], &context)) && (action))        \
      gss(call, gss_export_sec_context(&minor, &context, exported));                    \
    gss_delete_sec_context(&ignored, &context, NULL);                                   \
  }

static int take_reply(Call *call, void **context) {
  void *service = NULL;
  Value nothing = {0};
  int done = gss(call, gss_import_name(&minor, &call->in[2], &PRINCIPAL_NAME, &service)) &&
             gss(call, step(NULL, context, service, &call->in[1], &nothing)) && put_session_key(call, *context);
  gss_release_buffer(&ignored, &nothing);
  gss_release_name(&ignored, &service);
  return done;
}

ON_CONTEXT(complete, take_reply(call, &context))
ON_CONTEXT(sign, gss(call, gss_get_mic(&minor, context, 0, &in[1], output(call))))
ON_CONTEXT(verify, gss(call, gss_verify_mic(&minor, context, &in[1], &in[2], NULL)))
ON_CONTEXT(wrap, gss(call, gss_wrap(&minor, context, in[2].length > 0, 0, &in[1], NULL, output(call))))
ON_CONTEXT(unwrap, gss(call, gss_unwrap(&minor, context, &in[1], output(call), NULL, NULL)))

static void nothing(Call *call) { (void)call; }

static const struct {
  const char *name;
  void (*run)(Call *);
} calls[] = {{"load", nothing}, {"accept", accept_ticket}, {"initiate", initiate}, {"complete", complete}, {"deriveKey", derive_key},
             {"sign", sign},    {"verify", verify},        {"wrap", wrap},         {"unwrap", unwrap}};

static void execute(napi_env env, void *data) {
  static pthread_once_t loaded = PTHREAD_ONCE_INIT;
  Call *call = data;
  (void)env;
  pthread_once(&loaded, load);
  if (*load_error) fail(call, NO_LIBRARY, load_error, strlen(load_error));
  else call->run(call);
}

static void release(Call *call) {
  for (size_t i = 0; i < 2 * MAX_VALUES; i++) {
    Value value = (i % 2 ? call->in : call->out)[i / 2];
    if (value.bytes) explicit_bzero(value.bytes, value.length);
    free(value.bytes);
  }
  free(call);
}

// Resolves with [code, message, ...outputs].
static void finish(napi_env env, napi_status status, void *data) {
  Call *call = data;
  napi_value result, value;
  (void)status;
  napi_create_array(env, &result);
  napi_create_int32(env, call->code, &value), napi_set_element(env, result, 0, value);
  napi_create_string_utf8(env, call->message, NAPI_AUTO_LENGTH, &value), napi_set_element(env, result, 1, value);
  for (uint32_t i = 0; !call->code && i < call->out_count; i++) {
    napi_create_buffer_copy(env, call->out[i].length, call->out[i].bytes ? call->out[i].bytes : "", NULL, &value);
    napi_set_element(env, result, 2 + i, value);
  }
  napi_resolve_deferred(env, call->deferred, result);
  napi_delete_async_work(env, call->work);
  release(call);
}

// (name, ...buffers).
napi_value kerberos_call(napi_env env, napi_callback_info info) {
  size_t count = 1 + MAX_VALUES;
  napi_value values[1 + MAX_VALUES], promise;
  char name[16] = "";
  Call *call = calloc(1, sizeof *call);
  if (!call) return napi_throw_error(env, NULL, "out of memory"), NULL;
  napi_get_cb_info(env, info, &count, values, NULL, NULL);
  napi_get_value_string_utf8(env, values[0], name, sizeof name, NULL);
  for (size_t i = 0; i < sizeof calls / sizeof *calls; i++)
    if (strcmp(name, calls[i].name) == 0) call->run = calls[i].run;
  for (size_t i = 0; call->run && i < MAX_VALUES; i++) {
    void *bytes = NULL;
    Value *in = &call->in[i];
    int valid = i + 1 >= count || napi_get_buffer_info(env, values[i + 1], &bytes, &in->length) == napi_ok;
    if (!valid || !(in->bytes = calloc(1, in->length + 2))) call->run = NULL;
    else if (bytes) memcpy(in->bytes, bytes, in->length);
  }
  if (!call->run) return release(call), napi_throw_type_error(env, NULL, "not a Kerberos call"), NULL;
  napi_create_promise(env, &call->deferred, &promise);
  napi_create_async_work(env, NULL, values[0], execute, finish, call, &call->work);
  napi_queue_async_work(env, call->work);
  return promise;
}
