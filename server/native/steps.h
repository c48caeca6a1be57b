// A job is a short list of system calls that TypeScript composes, so that a request costs one trip to the pool.
// job.ts writes this layout: STEP_SLOTS doubles for each step, and after the steps the bytes that they point at.
#pragma once
#include <stddef.h>
#include <stdint.h>

enum { MAX_ARGUMENTS = 8, STEP_SLOTS = MAX_ARGUMENTS + 4 };

// A step runs after the one before it, or BESIDE the later ones on a thread of its own, or AFTER_ALL of those too.
enum { IN_TURN, BESIDE, AFTER_ALL };

typedef struct {
  double operation;
  double condition; // 0: always. n: only if step n - 1 succeeded. -n: only if it failed.
  double result;    // what the call returned, or -errno
  double arguments[MAX_ARGUMENTS];
  double timing;
} Step;

typedef struct {
  uint8_t *start;
  size_t length;
} Bytes;

typedef struct Job {
  struct Job *next;
  int32_t id;
  uint32_t step_count;
  Bytes arena;
  Bytes data; // the caller's own buffer, for what is too large to copy
} Job;

// A step's arguments, checked against its operation's signature.
typedef struct {
  int64_t number[MAX_ARGUMENTS];
  Bytes bytes[MAX_ARGUMENTS];
  Bytes data;
} Arguments;

typedef struct {
  const char *name;
  // f: a descriptor, or an earlier step's. n: a number. b: bytes in the arena. s: the same, ending in NUL.
  const char *signature;
  // Returns -1 and sets errno on failure.
  int64_t (*run)(const Arguments *);
} Operation;

extern const Operation operations[];
extern const size_t operation_count;

void run_job(Job *job);

int64_t examine(const Arguments *);
int64_t examine_names(const Arguments *);
int64_t aead(const Arguments *);
int64_t cmac(const Arguments *);

enum { PROC_PATH_SIZE = 320 };
// A path that leads to what the descriptor has open. It serves the calls that refuse an O_PATH descriptor.
char *proc_path(char path[PROC_PATH_SIZE], int fd);
