// As much of the binary interface of GSSAPI (RFC 2744) and MIT Kerberos 1.17 as kerberos.c uses, so that building
// needs no Kerberos headers. Each type's comment has its name there.
#pragma once
#include <stddef.h>
#include <stdint.h>

typedef struct { size_t length; char *bytes; } Value;                            // gss_buffer_desc
typedef struct { size_t count; Value *values; } ValueSet;                        // gss_buffer_set_desc
typedef struct { uint32_t length; const char *bytes; } Oid;                      // gss_OID_desc
typedef struct { size_t count; const Oid *oids; } OidSet;                        // gss_OID_set_desc
typedef struct { const char *key, *value; } Setting;                             // gss_key_value_element_desc
typedef struct { uint32_t count; Setting *settings; } Settings;                  // gss_key_value_set_desc
typedef struct { uint32_t version, initiate, end_time; } LucidContext;           // gss_krb5_lucid_context_v1_t, its start
typedef struct { int32_t magic; unsigned length; char *bytes; } Data;            // krb5_data
typedef struct { int32_t magic, type; unsigned length; char *bytes; } Key;       // krb5_keyblock
typedef struct { int32_t magic; void *client, *server, *rest[32]; } Credentials; // krb5_creds, with room to spare
typedef struct {                                                                 // profile_vtable
  int minor_version;
  long (*get_values)(void *data, const char *const *path, char ***values);
  void (*free_values)(void *data, char **values);
  void *optional[16];
} ProfileMethods;

enum { GSS_S_CONTINUE_NEEDED = 1, GSS_S_DEFECTIVE_TOKEN = 9 << 16, GSS_C_GSS_CODE = 1, GSS_C_MECH_CODE = 2, GSS_C_ACCEPT = 2 };
// Mutual authentication, detection of replay and reordering, confidentiality and integrity.
enum { INITIATOR_FLAGS = 2 | 4 | 8 | 16 | 32 };
enum { PROF_NO_RELATION = -1429577725 };

static const Oid KERBEROS = {9, "\x2a\x86\x48\x86\xf7\x12\x01\x02\x02"};
static const Oid PRINCIPAL_NAME = {10, "\x2a\x86\x48\x86\xf7\x12\x01\x02\x02\x01"};
static const Oid SESSION_KEY = {11, "\x2a\x86\x48\x86\xf7\x12\x01\x02\x02\x05\x05"}; // GSS_C_INQ_SSPI_SESSION_KEY

#define KERBEROS_FUNCTIONS(F)                                                                                                          \
  F(uint32_t, gss_accept_sec_context, (uint32_t *, void **, void *, Value *, void *, void **, void *, Value *, void *, void *, void *)) \
  F(uint32_t, gss_acquire_cred_from, (uint32_t *, void *, uint32_t, OidSet *, int, Settings *, void **, void *, void *))               \
  F(uint32_t, gss_delete_sec_context, (uint32_t *, void **, Value *))                                                                  \
  F(uint32_t, gss_display_name, (uint32_t *, void *, Value *, void *))                                                                 \
  F(uint32_t, gss_display_status, (uint32_t *, uint32_t, int, const Oid *, uint32_t *, Value *))                                       \
  F(uint32_t, gss_export_sec_context, (uint32_t *, void **, Value *))                                                                  \
  F(uint32_t, gss_get_mic, (uint32_t *, void *, uint32_t, Value *, Value *))                                                           \
  F(uint32_t, gss_get_name_attribute, (uint32_t *, void *, Value *, int *, int *, Value *, Value *, int *))                            \
  F(uint32_t, gss_import_name, (uint32_t *, Value *, const Oid *, void **))                                                            \
  F(uint32_t, gss_import_sec_context, (uint32_t *, Value *, void **))                                                                  \
  F(uint32_t, gss_init_sec_context,                                                                                                    \
    (uint32_t *, void *, void **, void *, const Oid *, uint32_t, uint32_t, void *, Value *, void *, Value *, void *, void *))          \
  F(uint32_t, gss_inquire_sec_context_by_oid, (uint32_t *, void *, const Oid *, ValueSet **))                                          \
  F(uint32_t, gss_krb5_export_lucid_sec_context, (uint32_t *, void **, uint32_t, LucidContext **))                                     \
  F(uint32_t, gss_krb5_free_lucid_sec_context, (uint32_t *, LucidContext *))                                                           \
  F(uint32_t, gss_krb5_import_cred, (uint32_t *, void *, void *, void *, void **))                                                     \
  F(uint32_t, gss_release_buffer, (uint32_t *, Value *))                                                                               \
  F(uint32_t, gss_release_buffer_set, (uint32_t *, ValueSet **))                                                                       \
  F(uint32_t, gss_release_cred, (uint32_t *, void **))                                                                                 \
  F(uint32_t, gss_release_name, (uint32_t *, void **))                                                                                 \
  F(uint32_t, gss_unwrap, (uint32_t *, void *, Value *, Value *, int *, void *))                                                       \
  F(uint32_t, gss_verify_mic, (uint32_t *, void *, Value *, Value *, void *))                                                          \
  F(uint32_t, gss_wrap, (uint32_t *, void *, int, uint32_t, Value *, int *, Value *))                                                  \
  F(int32_t, krb5_c_string_to_key_with_params, (void *, int32_t, Data *, Data *, Data *, Key *))                                       \
  F(int32_t, krb5_cc_destroy, (void *, void *))                                                                                        \
  F(int32_t, krb5_cc_initialize, (void *, void *, void *))                                                                             \
  F(int32_t, krb5_cc_new_unique, (void *, const char *, const char *, void **))                                                        \
  F(int32_t, krb5_cc_store_cred, (void *, void *, Credentials *))                                                                      \
  F(void, krb5_free_context, (void *))                                                                                                 \
  F(void, krb5_free_cred_contents, (void *, Credentials *))                                                                            \
  F(void, krb5_free_creds, (void *, Credentials *))                                                                                    \
  F(void, krb5_free_error_message, (void *, const char *))                                                                             \
  F(void, krb5_free_keyblock_contents, (void *, Key *))                                                                                \
  F(void, krb5_free_principal, (void *, void *))                                                                                       \
  F(int32_t, krb5_get_credentials, (void *, int32_t, void *, Credentials *, Credentials **))                                           \
  F(const char *, krb5_get_error_message, (void *, int32_t))                                                                           \
  F(int32_t, krb5_get_etype_info, (void *, void *, void *, int32_t *, Data *, Data *))                                                 \
  F(int32_t, krb5_get_init_creds_keytab, (void *, Credentials *, void *, void *, int32_t, const char *, void *))                       \
  F(int32_t, krb5_get_init_creds_opt_alloc, (void *, void **))                                                                         \
  F(void, krb5_get_init_creds_opt_free, (void *, void *))                                                                              \
  F(void, krb5_get_init_creds_opt_set_etype_list, (void *, int32_t *, int))                                                            \
  F(int32_t, krb5_get_init_creds_password, (void *, Credentials *, void *, const char *, void *, void *, int32_t, const char *, void *)) \
  F(int32_t, krb5_init_context_profile, (void *, int32_t, void **))                                                                    \
  F(int32_t, krb5_kt_close, (void *, void *))                                                                                          \
  F(int32_t, krb5_kt_resolve, (void *, const char *, void **))                                                                         \
  F(int32_t, krb5_parse_name, (void *, const char *, void **))                                                                         \
  F(long, profile_init_vtable, (ProfileMethods *, void *, void **))                                                                    \
  F(void, profile_release, (void *))
