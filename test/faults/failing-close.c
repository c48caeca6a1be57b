// Preloaded into the server, it fails the close of a file of 13 bytes, as NFS does after a write that it could not store.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

int close(int fd) {
  struct stat status;
  int fails = fstat(fd, &status) == 0 && S_ISREG(status.st_mode) && status.st_size == 13;
  fails = fails && !(fcntl(fd, F_GETFL) & O_PATH);
  int result = (int)syscall(SYS_close, fd);
  if (fails) errno = EIO;
  return fails ? -1 : result;
}
