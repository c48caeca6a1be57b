// Preloaded into the server, it makes every volume refuse locks, as NFS does without its lock service.
#define _GNU_SOURCE
#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { OFD_GETLK = 36, OFD_SETLK = 37 };

int fcntl(int fd, int command, long argument) {
  if (command == OFD_GETLK || command == OFD_SETLK) return errno = ENOLCK, -1;
  return (int)syscall(SYS_fcntl, fd, command, argument);
}
