// Ciphers and MACs that work in place. Node's own API copies every byte, which costs more than AES does.
// The OpenSSL functions are those that the node binary exports, so no headers or libraries are needed to build.
#include <node_api.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

typedef struct evp_cipher_st EVP_CIPHER;
typedef struct evp_cipher_ctx_st EVP_CIPHER_CTX;
typedef struct evp_md_st EVP_MD;
typedef unsigned char byte;

extern const EVP_CIPHER *EVP_get_cipherbyname(const char *name);
extern EVP_CIPHER_CTX *EVP_CIPHER_CTX_new(void);
extern void EVP_CIPHER_CTX_free(EVP_CIPHER_CTX *context);
extern int EVP_CIPHER_CTX_ctrl(EVP_CIPHER_CTX *context, int type, int argument, void *pointer);
extern int EVP_CipherInit_ex(EVP_CIPHER_CTX *context, const EVP_CIPHER *cipher, void *engine, const byte *key,
                             const byte *iv, int encrypt);
extern int EVP_CipherUpdate(EVP_CIPHER_CTX *context, byte *out, int *written, const byte *in, int length);
extern int EVP_CipherFinal_ex(EVP_CIPHER_CTX *context, byte *out, int *written);
extern const EVP_MD *EVP_sha256(void);
extern byte *HMAC(const EVP_MD *digest, const void *key, int key_length, const byte *data, size_t length, byte *out,
                  unsigned *written);
extern int CRYPTO_memcmp(const void *a, const void *b, size_t length);
extern void OPENSSL_cleanse(void *memory, size_t length);
extern void ERR_clear_error(void);

enum { SET_IV_LENGTH = 0x9, GET_TAG = 0x10, SET_TAG = 0x11 };
enum { BLOCK = 16, CCM_NONCE = 11, GCM_NONCE = 12, MAX_KEY = 32, MAX_MESSAGE = 1 << 30 };
// The same numbers as Mode in cipher.ts.
enum { HMAC_SHA256, CMAC, GMAC, CCM, GCM };

typedef struct {
  int mode, key_length;
  bool seal;
  byte secret[MAX_KEY];
  // For the event loop only: a job on another thread makes its own.
  EVP_CIPHER_CTX *context;
} Key;

// The tag and the nonce lie inside the message, as do the bytes that are authenticated but not encrypted.
typedef struct {
  Key *key;
  byte nonce[BLOCK];
  byte *tag, *clear, *data;
  int clear_length, length;
  bool ok;
  napi_ref key_reference, message_reference;
  napi_deferred deferred;
  napi_async_work work;
} Job;

static EVP_CIPHER_CTX *new_context(const Key *key) {
  bool wide = key->key_length == MAX_KEY;
  const char *name = key->mode == CMAC  ? "aes-128-cbc"
                     : key->mode == CCM ? (wide ? "aes-256-ccm" : "aes-128-ccm")
                                        : (wide ? "aes-256-gcm" : "aes-128-gcm");
  int encrypt = key->seal || key->mode < CCM;
  EVP_CIPHER_CTX *context = EVP_CIPHER_CTX_new();
  bool ok = context && EVP_CipherInit_ex(context, EVP_get_cipherbyname(name), NULL, NULL, NULL, encrypt) > 0;
  if (ok && key->mode == CCM) {
    ok = EVP_CIPHER_CTX_ctrl(context, SET_IV_LENGTH, CCM_NONCE, NULL) > 0 &&
         EVP_CIPHER_CTX_ctrl(context, SET_TAG, BLOCK, NULL) > 0;
  }
  if (ok && EVP_CipherInit_ex(context, NULL, NULL, key->secret, NULL, -1) > 0) return context;
  EVP_CIPHER_CTX_free(context);
  return NULL;
}

static bool restart(EVP_CIPHER_CTX *context, const byte *iv) {
  return EVP_CipherInit_ex(context, NULL, NULL, NULL, iv, -1) > 0;
}

static bool update(EVP_CIPHER_CTX *context, byte *out, const byte *in, int length) {
  int written;
  return EVP_CipherUpdate(context, out, &written, in, length) > 0;
}

static bool finish(EVP_CIPHER_CTX *context) {
  byte none[BLOCK];
  int written;
  return EVP_CipherFinal_ex(context, none, &written) > 0;
}

static void double_block(byte *block) {
  byte carry = (byte)(-(block[0] >> 7) & 0x87);
  for (int i = 0; i < BLOCK - 1; i++) block[i] = (byte)(block[i] << 1 | block[i + 1] >> 7);
  block[BLOCK - 1] = (byte)(block[BLOCK - 1] << 1 ^ carry);
}

// RFC 4493 over bulk CBC. OpenSSL's own CMAC makes a call for each block, at a third of the speed.
static bool cmac(EVP_CIPHER_CTX *context, const byte *data, int length, byte *mac) {
  static const byte zero[BLOCK];
  byte subkey[BLOCK], last[BLOCK] = {0}, discarded[8192];
  if (!restart(context, zero) || !update(context, subkey, zero, BLOCK) || !restart(context, zero)) return false;
  int leading = length == 0 ? 0 : (length - 1) / BLOCK * BLOCK;
  for (int at = 0; at < leading; at += (int)sizeof discarded) {
    int step = leading - at < (int)sizeof discarded ? leading - at : (int)sizeof discarded;
    if (!update(context, discarded, data + at, step)) return false;
  }
  memcpy(last, data + leading, (size_t)(length - leading));
  double_block(subkey);
  if (length - leading < BLOCK) {
    last[length - leading] = 0x80;
    double_block(subkey);
  }
  for (int i = 0; i < BLOCK; i++) last[i] ^= subkey[i];
  return update(context, mac, last, BLOCK);
}

// The MAC covers the message with its tag zeroed.
static bool authenticate(EVP_CIPHER_CTX *context, const Job *job) {
  const Key *key = job->key;
  byte claimed[BLOCK], mac[2 * BLOCK];
  memcpy(claimed, job->tag, BLOCK);
  memset(job->tag, 0, BLOCK);
  bool ok;
  if (key->mode == HMAC_SHA256) {
    ok = HMAC(EVP_sha256(), key->secret, key->key_length, job->data, (size_t)job->length, mac, NULL) != NULL;
  } else if (key->mode == CMAC) {
    ok = cmac(context, job->data, job->length, mac);
  } else {
    ok = restart(context, job->nonce) && update(context, NULL, job->data, job->length) && finish(context) &&
         EVP_CIPHER_CTX_ctrl(context, GET_TAG, BLOCK, mac) > 0;
  }
  memcpy(job->tag, ok && key->seal ? mac : claimed, BLOCK);
  return ok && (key->seal || CRYPTO_memcmp(mac, claimed, BLOCK) == 0);
}

static bool transform(EVP_CIPHER_CTX *context, const Job *job) {
  bool seal = job->key->seal, ccm = job->key->mode == CCM;
  if (!restart(context, job->nonce)) return false;
  if (!seal && EVP_CIPHER_CTX_ctrl(context, SET_TAG, BLOCK, job->tag) <= 0) return false;
  if (ccm && !update(context, NULL, NULL, job->length)) return false;
  if (!update(context, NULL, job->clear, job->clear_length)) return false;
  if (!update(context, job->data, job->data, job->length)) return false;
  // CCM has checked the tag in that update.
  if (!seal) return ccm || finish(context);
  return finish(context) && EVP_CIPHER_CTX_ctrl(context, GET_TAG, BLOCK, job->tag) > 0;
}

static bool perform(EVP_CIPHER_CTX **context, const Job *job) {
  if (!*context && job->key->mode != HMAC_SHA256 && !(*context = new_context(job->key))) return false;
  if (job->key->mode < CCM ? authenticate(*context, job) : transform(*context, job)) return true;
  // Node shares this thread's error queue, and the context is in an unknown state.
  ERR_clear_error();
  EVP_CIPHER_CTX_free(*context);
  *context = NULL;
  return false;
}

static napi_value fail(napi_env env, const char *message) {
  napi_throw_type_error(env, NULL, message);
  return NULL;
}

static void free_key(napi_env env, void *data, void *hint) {
  (void)env, (void)hint;
  Key *key = data;
  EVP_CIPHER_CTX_free(key->context);
  OPENSSL_cleanse(key, sizeof *key);
  free(key);
}

// createKey(mode, secret, seal)
static napi_value create_key(napi_env env, napi_callback_info info) {
  napi_value arguments[3], result;
  size_t count = 3, length;
  int mode;
  bool seal;
  void *secret;
  if (napi_get_cb_info(env, info, &count, arguments, NULL, NULL) || napi_get_value_int32(env, arguments[0], &mode) ||
      napi_get_buffer_info(env, arguments[1], &secret, &length) || napi_get_value_bool(env, arguments[2], &seal) ||
      mode < HMAC_SHA256 || mode > GCM || (length != BLOCK && !(length == MAX_KEY && mode >= CCM))) {
    return fail(env, "bad mode or key");
  }
  Key *key = calloc(1, sizeof *key);
  if (!key) return fail(env, "out of memory");
  *key = (Key){.mode = mode, .key_length = (int)length, .seal = seal};
  memcpy(key->secret, secret, length);
  if (napi_create_external(env, key, free_key, NULL, &result) == napi_ok) return result;
  free_key(env, key, NULL);
  return fail(env, "out of memory");
}

// (key, nonce, message, tagAt, clearAt, dataAt)
static bool read_job(napi_env env, napi_callback_info info, Job *job, napi_value *arguments) {
  size_t count = 6, nonce_length, length;
  uint32_t tag_at, clear_at, data_at;
  void *key, *nonce, *bytes;
  if (napi_get_cb_info(env, info, &count, arguments, NULL, NULL) || napi_get_value_external(env, arguments[0], &key) ||
      napi_get_buffer_info(env, arguments[1], &nonce, &nonce_length) ||
      napi_get_buffer_info(env, arguments[2], &bytes, &length) || napi_get_value_uint32(env, arguments[3], &tag_at) ||
      napi_get_value_uint32(env, arguments[4], &clear_at) || napi_get_value_uint32(env, arguments[5], &data_at) ||
      nonce_length < GCM_NONCE || length > MAX_MESSAGE || (size_t)tag_at + BLOCK > length || clear_at > data_at ||
      data_at > length) {
    return false;
  }
  byte *message = bytes;
  *job = (Job){.key = key,
               .tag = message + tag_at,
               .clear = message + clear_at,
               .clear_length = (int)(data_at - clear_at),
               .data = message + data_at,
               .length = (int)(length - data_at)};
  memcpy(job->nonce, nonce, GCM_NONCE);
  return true;
}

static napi_value run(napi_env env, napi_callback_info info) {
  napi_value arguments[6], result;
  Job job;
  if (!read_job(env, info, &job, arguments)) return fail(env, "bad cipher arguments");
  napi_get_boolean(env, perform(&job.key->context, &job), &result);
  return result;
}

static void execute(napi_env env, void *data) {
  (void)env;
  Job *job = data;
  EVP_CIPHER_CTX *context = NULL;
  job->ok = perform(&context, job);
  EVP_CIPHER_CTX_free(context);
}

static void free_job(napi_env env, Job *job) {
  if (job->key_reference) napi_delete_reference(env, job->key_reference);
  if (job->message_reference) napi_delete_reference(env, job->message_reference);
  if (job->work) napi_delete_async_work(env, job->work);
  free(job);
}

static void complete(napi_env env, napi_status status, void *data) {
  Job *job = data;
  napi_value result;
  napi_get_boolean(env, status == napi_ok && job->ok, &result);
  napi_resolve_deferred(env, job->deferred, result);
  free_job(env, job);
}

static napi_value run_in_pool(napi_env env, napi_callback_info info) {
  napi_value arguments[6], name, promise;
  Job *job = calloc(1, sizeof *job);
  if (!job) return fail(env, "out of memory");
  if (!read_job(env, info, job, arguments) || napi_create_reference(env, arguments[0], 1, &job->key_reference) ||
      napi_create_reference(env, arguments[2], 1, &job->message_reference) ||
      napi_create_string_utf8(env, "cipher", NAPI_AUTO_LENGTH, &name) ||
      napi_create_async_work(env, NULL, name, execute, complete, job, &job->work) ||
      napi_create_promise(env, &job->deferred, &promise) || napi_queue_async_work(env, job->work)) {
    free_job(env, job);
    return fail(env, "bad cipher arguments");
  }
  return promise;
}

NAPI_MODULE_INIT() {
  const napi_property_descriptor functions[] = {
      {.utf8name = "createKey", .method = create_key},
      {.utf8name = "run", .method = run},
      {.utf8name = "runInPool", .method = run_in_pool},
  };
  napi_define_properties(env, exports, sizeof functions / sizeof *functions, functions);
  return exports;
}
