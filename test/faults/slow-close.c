// Preloaded into the server, it holds up the close of a deleted file, which is when a volume frees the file's space.
#define _GNU_SOURCE
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

int close(int fd) {
  struct stat status;
  if (fstat(fd, &status) == 0 && status.st_nlink == 0 && status.st_size > 0) usleep(500000);
  return (int)syscall(SYS_close, fd);
}
