// Writes numbered blocks to ./data under a byte-range lock, and the same to its output, until ./stop exists.
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static void must(int worked, const char *what) {
  if (worked) return;
  perror(what);
  exit(1);
}

int main(void) {
  static uint64_t block[4096], counter;
  int fd = open("data", O_RDWR | O_CREAT, 0644);
  must(fd >= 0, "open");
  must(fcntl(fd, F_SETLK, &(struct flock){.l_type = F_WRLCK, .l_len = 1L << 40}) == 0, "lock");
  must(close(creat("locked", 0644)) == 0, "create");
  while (access("stop", F_OK) != 0) {
    must(errno == ENOENT, "look for stop");
    for (int round = 0; round < 8; round++) {
      for (size_t i = 0; i < sizeof block / sizeof *block; i++) block[i] = counter++;
      must(write(fd, block, sizeof block) == sizeof block, "write");
      must(fwrite(block, sizeof block, 1, stdout) == 1, "copy");
    }
  }
  must(close(fd) == 0, "close");
}
