// The system calls. Each takes its flags from TypeScript, and decides nothing.
#define _GNU_SOURCE
#include "steps.h"
#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/xattr.h>
#include <time.h>
#include <unistd.h>

// From <linux/openat2.h>, which the headers of older systems lack. The number is the same on every architecture.
enum { OPENAT2 = 437, NO_SYMLINKS = 0x04, BENEATH = 0x08 };
// From <linux/fs.h>.
#define FICLONE _IOW(0x94, 9, int)
// From <linux/btrfs.h>.
enum { SUBVOLUME_INFO_SIZE = 504 };
#define BTRFS_IOC_GET_SUBVOL_INFO _IOR(0x94, 60, char[SUBVOLUME_INFO_SIZE])

#define N(i) (a->number[i])
#define FD(i) ((int)a->number[i])
#define TEXT(i) ((const char *)a->bytes[i].start)
#define BYTES(i) a->bytes[i].start, a->bytes[i].length
#define OPERATION(name) static int64_t name(const Arguments *a)

char *proc_path(char path[PROC_PATH_SIZE], int fd) {
  char digits[12], *end = stpcpy(path, "/proc/self/fd/");
  int count = 0;
  do digits[count++] = (char)('0' + fd % 10);
  while ((fd /= 10) > 0);
  while (count > 0) *end++ = digits[--count];
  *end = 0;
  return path;
}

#define PATH_OF(i) proc_path((char[PROC_PATH_SIZE]){0}, FD(i))

OPERATION(open_absolute) { return open(TEXT(0), (int)N(1) | O_CLOEXEC); }

OPERATION(open_beneath) {
  uint64_t how[3] = {(uint64_t)N(2) | O_CLOEXEC, (uint64_t)N(3), BENEATH | NO_SYMLINKS};
  long fd;
  do fd = syscall(OPENAT2, FD(0), TEXT(1), how, sizeof how);
  while (fd < 0 && (errno == EAGAIN || errno == EINTR));
  return fd;
}

// Turns an O_PATH descriptor into one for data. Opening anything but a regular file could block or have effects.
OPERATION(reopen) {
  struct stat status;
  if (fstat(FD(0), &status) < 0) return -1;
  if (!S_ISREG(status.st_mode)) return errno = ENXIO, -1;
  int fd = open(PATH_OF(0), (int)N(1) | O_CLOEXEC);
  if (fd < 0) return -1;
  int result = dup3(fd, FD(0), O_CLOEXEC), failure = errno;
  close(fd);
  errno = failure;
  return result;
}

OPERATION(close_fd) { return close(FD(0)); }

OPERATION(read_at) {
  size_t done = 0;
  while (done < a->data.length) {
    ssize_t count = pread(FD(0), a->data.start + done, a->data.length - done, N(1) + (off_t)done);
    if (count == 0) break;
    if (count < 0 && errno != EINTR) return -1;
    if (count > 0) done += (size_t)count;
  }
  return (int64_t)done;
}

OPERATION(write_at) {
  size_t done = 0;
  while (done < a->data.length) {
    struct iovec rest = {a->data.start + done, a->data.length - done};
    ssize_t count = pwritev2(FD(0), &rest, 1, N(1) + (off_t)done, (int)N(2));
    if (count < 0 && errno != EINTR) return -1;
    if (count > 0) done += (size_t)count;
  }
  return (int64_t)done;
}

OPERATION(read_now) { return read(FD(0), a->data.start, a->data.length); }

OPERATION(read_directory) {
  if (N(1) < 0 || N(2) < 0 || (size_t)(N(1) + N(2)) > a->data.length) return errno = EFAULT, -1;
  return syscall(SYS_getdents64, FD(0), a->data.start + N(1), N(2));
}

// A folder's offsets use all 64 bits, so this one comes in two halves.
OPERATION(seek) { return lseek(FD(0), (off_t)(((uint64_t)N(1) << 32) + (uint64_t)N(2)), (int)N(3)); }

OPERATION(truncate_to) { return ftruncate(FD(0), N(1)); }
OPERATION(allocate) { return fallocate(FD(0), (int)N(1), N(2), N(3)); }
OPERATION(sync_fd) { return fsync(FD(0)); }

OPERATION(copy_range) {
  off64_t from = N(1), to = N(3);
  return copy_file_range(FD(0), &from, FD(2), &to, (size_t)N(4), 0);
}

OPERATION(clone_file) { return ioctl(FD(1), FICLONE, FD(0)); }

OPERATION(set_times) {
  struct timespec times[2] = {{N(1), N(2)}, {N(3), N(4)}};
  int result = futimens(FD(0), times);
  return result < 0 && errno == EBADF ? utimensat(AT_FDCWD, PATH_OF(0), times, 0) : result;
}

// (fd, command, type, the start and the length as two 64-bit numbers). Returns the type as the call leaves it.
OPERATION(lock_range) {
  int64_t range[2];
  if (a->bytes[3].length != sizeof range) return errno = EINVAL, -1;
  memcpy(range, a->bytes[3].start, sizeof range);
  struct flock lock = {.l_type = (short)N(2), .l_whence = SEEK_SET, .l_start = range[0], .l_len = range[1]};
  return fcntl(FD(0), (int)N(1), &lock) < 0 ? -1 : lock.l_type;
}

OPERATION(get_xattr) { return getxattr(PATH_OF(0), TEXT(1), a->data.start, a->data.length); }
OPERATION(remove_xattr) { return removexattr(PATH_OF(0), TEXT(1)); }

OPERATION(set_xattr) {
  int result = fsetxattr(FD(0), TEXT(1), BYTES(2), 0);
  return result < 0 && errno == EBADF ? setxattr(PATH_OF(0), TEXT(1), BYTES(2), 0) : result;
}

OPERATION(make_directory) { return mkdirat(FD(0), TEXT(1), (mode_t)N(2)); }
OPERATION(unlink_at) { return unlinkat(FD(0), TEXT(1), (int)N(2)); }
OPERATION(rename_at) { return syscall(SYS_renameat2, FD(0), TEXT(1), FD(2), TEXT(3), (unsigned)N(4)); }
OPERATION(link_at) { return linkat(AT_FDCWD, PATH_OF(0), FD(1), TEXT(2), AT_SYMLINK_FOLLOW); }
OPERATION(read_link) { return readlinkat(FD(0), TEXT(1), (char *)BYTES(2)); }
OPERATION(check_access) { return access(PATH_OF(0), (int)N(1)); }

// Fails with ENOENT unless the name has this inode number, given in two halves.
OPERATION(expect_inode) {
  struct stat status;
  if (fstatat(FD(0), TEXT(1), &status, AT_SYMLINK_NOFOLLOW) < 0) return -1;
  return status.st_ino == ((uint64_t)N(2) << 32) + (uint64_t)N(3) ? 0 : (errno = ENOENT, -1);
}

// Writes doubles: the file system's type, its block size, its total, free and available blocks, its mount's flags, and
// the halves of its id.
OPERATION(stat_fs) {
  struct statfs status;
  if (fstatfs(FD(0), &status) < 0) return -1;
  uint32_t id[2];
  memcpy(id, &status.f_fsid, sizeof id);
  double fields[] = {(uint32_t)status.f_type, status.f_frsize, status.f_blocks, status.f_bfree, status.f_bavail,
                     status.f_flags, id[0], id[1]};
  if (a->bytes[1].length < sizeof fields) return errno = ERANGE, -1;
  memcpy(a->bytes[1].start, fields, sizeof fields);
  return 0;
}

OPERATION(subvolume_info) {
  if (a->bytes[1].length < SUBVOLUME_INFO_SIZE) return errno = ERANGE, -1;
  return ioctl(FD(0), BTRFS_IOC_GET_SUBVOL_INFO, a->bytes[1].start);
}

#ifdef __GLIBC__
OPERATION(trim_memory) { return (void)a, malloc_trim(0); }
#else
OPERATION(trim_memory) { return (void)a, errno = ENOSYS, -1; }
#endif

OPERATION(watch_init) { return (void)a, inotify_init1(IN_NONBLOCK | IN_CLOEXEC); }
OPERATION(watch_add) { return inotify_add_watch(FD(0), PATH_OF(1), (uint32_t)N(2)); }
OPERATION(watch_remove) { return inotify_rm_watch(FD(0), (int)N(1)); }
OPERATION(wait_readable) { return poll(&(struct pollfd){FD(0), POLLIN, 0}, 1, -1); }

OPERATION(set_socket_option) {
  int value = (int)N(3);
  return setsockopt(FD(0), (int)N(1), (int)N(2), &value, sizeof value);
}

OPERATION(boot_time) {
  struct timespec now;
  return (void)a, clock_gettime(CLOCK_BOOTTIME, &now) < 0 ? -1 : now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

// By number, since an older C library has the timers in a library of their own.
OPERATION(make_kill_timer) {
  struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGKILL};
  int timer;
  return (void)a, syscall(SYS_timer_create, CLOCK_BOOTTIME, &event, &timer) < 0 ? -1 : timer;
}

// (timer, milliseconds since the boot). 0 stops it.
OPERATION(set_timer) {
  struct itimerspec when = {.it_value = {N(1) / 1000, N(1) % 1000 * 1000000}};
  return syscall(SYS_timer_settime, (int)N(0), TIMER_ABSTIME, &when, NULL);
}

const Operation operations[] = {
    {"openAbsolute", "sn", open_absolute},
    {"open", "fsnn", open_beneath},
    {"reopen", "fn", reopen},
    {"close", "f", close_fd},
    {"examine", "fbnn", examine},
    {"examineNames", "fbnn", examine_names},
    {"read", "fn", read_at},
    {"write", "fnn", write_at},
    {"readNow", "f", read_now},
    {"readDirectory", "fnn", read_directory},
    {"seek", "fnnn", seek},
    {"truncate", "fn", truncate_to},
    {"allocate", "fnnn", allocate},
    {"sync", "f", sync_fd},
    {"copyRange", "fnfnn", copy_range},
    {"clone", "ff", clone_file},
    {"setTimes", "fnnnn", set_times},
    {"lock", "fnnb", lock_range},
    {"getXattr", "fs", get_xattr},
    {"setXattr", "fsb", set_xattr},
    {"removeXattr", "fs", remove_xattr},
    {"makeDirectory", "fsn", make_directory},
    {"unlink", "fsn", unlink_at},
    {"rename", "fsfsn", rename_at},
    {"link", "ffs", link_at},
    {"readLink", "fsb", read_link},
    {"access", "fn", check_access},
    {"expectInode", "fsnn", expect_inode},
    {"statFs", "fb", stat_fs},
    {"subvolumeInfo", "fb", subvolume_info},
    {"trimMemory", "", trim_memory},
    {"watchInit", "", watch_init},
    {"watchAdd", "ffn", watch_add},
    {"watchRemove", "fn", watch_remove},
    {"waitReadable", "f", wait_readable},
    {"setSocketOption", "fnnn", set_socket_option},
    {"bootTime", "", boot_time},
    {"makeKillTimer", "", make_kill_timer},
    {"setTimer", "nn", set_timer},
    {"aead", "nnbbbb", aead},
    {"cmac", "bb", cmac},
};
const size_t operation_count = sizeof operations / sizeof *operations;
