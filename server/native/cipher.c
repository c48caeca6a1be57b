// AES in place, on the OpenSSL 3 that Node carries. Node's own API allocates a copy of every message.
// node-api-headers has no OpenSSL headers, so the few functions are declared here.
#include "steps.h"
#include <errno.h>
#include <pthread.h>
#include <string.h>

void *EVP_CIPHER_fetch(void *library, const char *name, const char *properties);
void *EVP_CIPHER_CTX_new(void);
int CRYPTO_memcmp(const void *a, const void *b, size_t length);
int EVP_CIPHER_CTX_ctrl(void *context, int type, int argument, void *pointer);
int EVP_CipherInit_ex(void *context, const void *cipher, void *engine, const uint8_t *key, const uint8_t *iv, int encrypt);
int EVP_CipherUpdate(void *context, uint8_t *out, int *out_length, const uint8_t *in, int length);
int EVP_CipherFinal_ex(void *context, uint8_t *out, int *out_length);
void *CMAC_CTX_new(void);
int CMAC_Init(void *context, const void *key, size_t key_length, const void *cipher, void *engine);
int CMAC_Update(void *context, const void *data, size_t length);
int CMAC_Final(void *context, uint8_t *out, size_t *out_length);
void ERR_clear_error(void);

enum { SET_IV_LENGTH = 0x9, GET_TAG = 0x10, SET_TAG = 0x11, TAG_SIZE = 16 };
enum { GCM, CCM };
enum { DECRYPT, ENCRYPT, AUTHENTICATE };

static void *ciphers[2][2], *cbc; // by mode, then 128 or 256 bits
static pthread_once_t fetched = PTHREAD_ONCE_INIT;

static void fetch(void) {
  const char *names[2][2] = {{"AES-128-GCM", "AES-256-GCM"}, {"AES-128-CCM", "AES-256-CCM"}};
  for (int i = 0; i < 4; i++) ciphers[i / 2][i % 2] = EVP_CIPHER_fetch(NULL, names[i / 2][i % 2], NULL);
  cbc = EVP_CIPHER_fetch(NULL, "AES-128-CBC", NULL);
}

static int64_t outcome(int succeeded) {
  if (succeeded) return 0;
  ERR_clear_error();
  errno = EBADMSG;
  return -1;
}

// (mode, direction, key, nonce, associated data, tag), on the job's data. AUTHENTICATE only computes its tag: GMAC.
int64_t aead(const Arguments *a) {
  static __thread void *gcm_contexts[2], *ccm_context;
  static __thread uint8_t gcm_keys[2][32], keyed[2];
  int ccm = a->number[0] == CCM, encrypt = a->number[1] != DECRYPT, length = (int)a->data.length, ignored;
  Bytes key = a->bytes[2], nonce = a->bytes[3], associated = a->bytes[4], tag = a->bytes[5];
  if ((key.length != 16 && key.length != 32) || tag.length != TAG_SIZE) return errno = EINVAL, -1;
  pthread_once(&fetched, fetch);
  int wide = key.length == 32;
  void *cipher = ciphers[ccm][wide], **slot = ccm ? &ccm_context : &gcm_contexts[wide];
  // A GCM context is ready for the next message as it is, which saves most of a small message's cost.
  int reused = *slot && !ccm;
  void *context = *slot ? *slot : (*slot = EVP_CIPHER_CTX_new());
  // It also keeps its key, and a reply mostly has the key of the request before it.
  int same_key = reused && keyed[wide] && CRYPTO_memcmp(gcm_keys[wide], key.start, key.length) == 0;
  uint8_t *out = a->number[1] == AUTHENTICATE ? NULL : a->data.start, none[TAG_SIZE];
  int succeeded =
      context && cipher && (reused || EVP_CipherInit_ex(context, cipher, NULL, NULL, NULL, encrypt)) &&
      (ccm ? EVP_CIPHER_CTX_ctrl(context, SET_IV_LENGTH, (int)nonce.length, NULL) : nonce.length == 12) &&
      (!ccm || EVP_CIPHER_CTX_ctrl(context, SET_TAG, TAG_SIZE, encrypt ? NULL : tag.start)) &&
      EVP_CipherInit_ex(context, NULL, NULL, same_key ? NULL : key.start, nonce.start, encrypt) &&
      (!ccm || EVP_CipherUpdate(context, NULL, &ignored, NULL, length)) &&
      (associated.length == 0 || EVP_CipherUpdate(context, NULL, &ignored, associated.start, (int)associated.length)) &&
      length > 0 && EVP_CipherUpdate(context, out, &ignored, a->data.start, length) > 0 &&
      (encrypt ? EVP_CipherFinal_ex(context, none, &ignored) && EVP_CIPHER_CTX_ctrl(context, GET_TAG, TAG_SIZE, tag.start)
               : ccm || (EVP_CIPHER_CTX_ctrl(context, SET_TAG, TAG_SIZE, tag.start) &&
                         EVP_CipherFinal_ex(context, none, &ignored) > 0));
  if (!ccm) keyed[wide] = (uint8_t)succeeded, memcpy(gcm_keys[wide], key.start, key.length);
  return outcome(succeeded);
}

// (key, tag), on the job's data.
int64_t cmac(const Arguments *a) {
  static __thread void *context;
  size_t ignored;
  if (a->bytes[0].length != 16 || a->bytes[1].length != TAG_SIZE) return errno = EINVAL, -1;
  pthread_once(&fetched, fetch);
  if (!context) context = CMAC_CTX_new();
  return outcome(context && CMAC_Init(context, a->bytes[0].start, 16, cbc, NULL) &&
                 CMAC_Update(context, a->data.start, a->data.length) && CMAC_Final(context, a->bytes[1].start, &ignored));
}
