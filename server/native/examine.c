// statx and the user.* xattrs of a file, as one record. record.ts reads it.
#define _GNU_SOURCE
#include "steps.h"
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/xattr.h>
#include <unistd.h>

typedef struct {
  uint32_t size; // with the xattrs that follow
  int32_t failure;
  uint32_t mode, links, uid, gid, device_major, device_minor;
  uint64_t inode;
  double length, blocks;
  int64_t born, accessed, modified, changed; // in 100 ns since 1601; 0 if unknown
  int64_t handle;                            // a hash of the file handle, if it is THOROUGH or has no birth time; else 0
  uint32_t attributes;                       // statx's
  uint16_t refused, read_only;               // if THOROUGH: the modes that access(2) refuses, and whether with EROFS
} Record;

typedef struct {
  uint32_t value_length;
  uint16_t name_length, has_value;
} Xattr; // then the name, then the value

enum { FRESH = 1, THOROUGH = 2 };
enum { LIST_SIZE = 65536, SHORT_LIST_SIZE = 1024 };

static int64_t ticks(struct statx_timestamp time) {
  const int64_t epoch = 11644473600, last = INT64_MAX / 10000000 - epoch - 1;
  if (time.tv_sec < -epoch || time.tv_sec > last) return time.tv_sec < 0 ? 0 : INT64_MAX;
  return (time.tv_sec + epoch) * 10000000 + time.tv_nsec / 100;
}

// A file handle holds the inode's generation, in a form that only its file system knows. This is its FNV-1a hash.
static int64_t hash_of_handle(int fd, const char *name) {
  // FUSE's handles last only as long as the mount.
  enum { FUSE_HANDLE = 0x81 };
  _Alignas(struct file_handle) uint8_t space[sizeof(struct file_handle) + MAX_HANDLE_SZ];
  struct file_handle *handle = (struct file_handle *)space;
  int mount;
  handle->handle_bytes = MAX_HANDLE_SZ;
  if (name_to_handle_at(fd, name, handle, &mount, AT_EMPTY_PATH) < 0 || handle->handle_type == FUSE_HANDLE) return 0;
  uint64_t hash = 0xcbf29ce484222325;
  for (unsigned i = 0; i < handle->handle_bytes; i++) hash = (hash ^ handle->f_handle[i]) * 0x100000001b3;
  return (int64_t)(hash >> 1);
}

// A file is `name` in the folder `fd`, or `fd` itself if the name is empty. `path` leads to it as well, more slowly.
typedef struct {
  int fd;
  const char *name, *path;
  enum { BY_FD, BY_NAME, BY_PATH } way;
} Source;

// Linux 6.13 has these. The numbers are the same on every architecture.
enum { GETXATTRAT = 464, LISTXATTRAT = 465 };

static int has_xattrat(void) {
  static _Atomic int answer;
  if (!answer) answer = syscall(LISTXATTRAT, AT_FDCWD, "/", 0, NULL, 0) >= 0 || errno == ENOTSUP ? 1 : -1;
  return answer > 0;
}

static ssize_t list_names(Source from, char *names, size_t size) {
  if (from.way == BY_FD) return flistxattr(from.fd, names, size);
  if (from.way == BY_NAME) return syscall(LISTXATTRAT, from.fd, from.name, AT_SYMLINK_NOFOLLOW, names, size);
  return (*from.name ? llistxattr : listxattr)(from.path, names, size);
}

static ssize_t get_value(Source from, const char *name, void *value, size_t size) {
  struct { uint64_t value; uint32_t size, flags; } into = {(uintptr_t)value, (uint32_t)size, 0};
  if (from.way == BY_FD) return fgetxattr(from.fd, name, value, size);
  if (from.way == BY_NAME) return syscall(GETXATTRAT, from.fd, from.name, AT_SYMLINK_NOFOLLOW, name, &into, sizeof into);
  return (*from.name ? lgetxattr : getxattr)(from.path, name, value, size);
}

// Values longer than `longest` are only measured, and those that may not be read only named. Returns the bytes used, or -1.
static ssize_t append_xattrs(Source from, int is_folder, Bytes out, size_t longest) {
  char names[LIST_SIZE];
  // A folder's descriptor is mostly O_PATH. Its "." is far nearer than /proc, but takes the right to enter it.
  Source given = from;
  if (is_folder && from.way == BY_FD && has_xattrat()) from.name = ".", from.way = BY_NAME;
  // The kernel allocates as much as it is offered.
  ssize_t length = list_names(from, names, SHORT_LIST_SIZE);
  if (length < 0 && given.way == BY_FD && (errno == EBADF || errno == EACCES)) {
    from = given, from.way = BY_PATH;
    length = list_names(from, names, SHORT_LIST_SIZE);
  }
  if (length < 0 && errno == ERANGE) length = list_names(from, names, LIST_SIZE);
  if (length < 0) return errno == ENOTSUP ? 0 : -1;
  size_t used = 0;
  for (char *name = names; name < names + length; name += strlen(name) + 1) {
    if (strncmp(name, "user.", 5) != 0) continue;
    Xattr xattr = {.name_length = (uint16_t)strlen(name), .has_value = 1};
    size_t value_at = used + sizeof xattr + xattr.name_length;
    if (value_at + longest + 8 > out.length) return errno = ERANGE, -1;
    ssize_t size = get_value(from, name, out.start + value_at, longest);
    if (size < 0 && errno == ERANGE) xattr.has_value = 0, size = get_value(from, name, NULL, 0);
    if (size < 0 && errno == ENODATA) continue;
    if (size < 0 && errno == EACCES) xattr.has_value = 0, size = 0;
    if (size < 0) return -1;
    xattr.value_length = (uint32_t)size;
    memcpy(out.start + used, &xattr, sizeof xattr);
    memcpy(out.start + used + sizeof xattr, name, xattr.name_length);
    used = value_at + (xattr.has_value ? (size_t)size : 0);
  }
  return (ssize_t)used;
}

// Linux 5.8 has this.
enum { FACCESSAT2 = 439 };

static int is_refused(Source file, int mode) {
  static _Atomic int has_call;
  if (!has_call) has_call = syscall(FACCESSAT2, AT_FDCWD, "/", F_OK, 0) == 0 ? 1 : -1;
  long result = has_call > 0 ? syscall(FACCESSAT2, file.fd, file.name, mode, AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW | AT_EACCESS)
                             : access(file.path, mode);
  return result < 0 && (errno == EACCES || errno == EPERM || errno == EROFS);
}

// Only the kernel knows what POSIX ACLs, capabilities, mount options and a file server make of a mode.
static void ask_access(Source file, int modes, Record *record) {
  if (!is_refused(file, modes)) return;
  for (int mode = X_OK; mode <= R_OK; mode <<= 1) {
    if (!(modes & mode) || !is_refused(file, mode)) continue;
    record->refused |= (uint16_t)mode;
    record->read_only |= errno == EROFS;
  }
}

// Returns the record's size, or -1 if it does not fit. With `longest` 0, xattrs are left out.
static ssize_t write_record(Source file, Bytes out, size_t longest, int64_t how) {
  Record record = {.size = sizeof record};
  struct statx status;
  if (out.length < sizeof record) return errno = ERANGE, -1;
  int flags = AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT | (how & FRESH ? AT_STATX_FORCE_SYNC : 0);
  if (statx(file.fd, file.name, flags, STATX_BASIC_STATS | STATX_BTIME, &status) < 0) {
    record.failure = errno;
  } else {
    record = (Record){sizeof record, 0, status.stx_mode, status.stx_nlink, status.stx_uid, status.stx_gid,
                      status.stx_dev_major, status.stx_dev_minor, status.stx_ino, (double)status.stx_size,
                      (double)status.stx_blocks, status.stx_mask & STATX_BTIME && status.stx_btime.tv_sec ? ticks(status.stx_btime) : 0,
                      ticks(status.stx_atime), ticks(status.stx_mtime), ticks(status.stx_ctime), 0, (uint32_t)status.stx_attributes, 0, 0};
    int is_folder = S_ISDIR(status.stx_mode), is_ordinary = is_folder || S_ISREG(status.stx_mode);
    if (!record.born || how & THOROUGH) record.handle = hash_of_handle(file.fd, file.name);
    if (is_ordinary && how & THOROUGH) ask_access(file, R_OK | W_OK | (is_folder ? X_OK : 0), &record);
    if (is_ordinary && longest > 0) {
      ssize_t used = append_xattrs(file, is_folder, (Bytes){out.start + sizeof record, out.length - sizeof record}, longest);
      if (used < 0 && errno == ERANGE) return -1;
      if (used < 0) record.failure = errno;
      else record.size += (uint32_t)used;
    }
  }
  memcpy(out.start, &record, sizeof record);
  return record.size;
}

// (fd, record, longest, how). With an empty `record` it goes to the job's data.
int64_t examine(const Arguments *a) {
  char path[PROC_PATH_SIZE];
  int fd = (int)a->number[0];
  Bytes out = a->bytes[1].length > 0 ? a->bytes[1] : a->data;
  return write_record((Source){fd, "", proc_path(path, fd), BY_FD}, out, (size_t)a->number[2], a->number[3]);
}

// (folder, names that each end in NUL, longest, how). Fills the job's data, and returns how many records fitted.
int64_t examine_names(const Arguments *a) {
  char path[PROC_PATH_SIZE];
  int fd = (int)a->number[0];
  char *leaf = strchr(proc_path(path, fd), 0);
  *leaf++ = '/';
  const char *name = (const char *)a->bytes[1].start, *end = name + a->bytes[1].length;
  Bytes out = a->data;
  int64_t count = 0;
  for (size_t length; name < end; name += length + 1, count++) {
    length = strnlen(name, (size_t)(end - name));
    if (name + length == end || length > NAME_MAX || memchr(name, '/', length)) return errno = EINVAL, -1;
    memcpy(leaf, name, length + 1);
    ssize_t size = write_record((Source){fd, name, path, has_xattrat() ? BY_NAME : BY_PATH}, out, (size_t)a->number[2], a->number[3]);
    if (size < 0) break;
    out = (Bytes){out.start + size, out.length - (size_t)size};
  }
  return count;
}
