// Puts a server at a distance: relays connections on loopback, and holds what it reads for half of a round trip.
//
//   distance PORT SERVER_PORT MICROSECONDS
#define _GNU_SOURCE
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

static struct sockaddr_in loopback(const char *port) {
  return (struct sockaddr_in){AF_INET, htons((uint16_t)atoi(port)), {htonl(INADDR_LOOPBACK)}, {0}};
}

// In a process of its own, which ends with the connection.
static void relay(int from, int to, int microseconds) {
  static char bytes[1 << 22];
  if (fork() != 0) return;
  setsockopt(to, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
  for (ssize_t count; (count = read(from, bytes, sizeof bytes)) > 0;) {
    usleep((useconds_t)microseconds);
    if (write(to, bytes, (size_t)count) != count) break;
  }
  shutdown(to, SHUT_WR);
  exit(0);
}

int main(int count, char **words) {
  if (count != 4) return fputs("usage: distance PORT SERVER_PORT MICROSECONDS\n", stderr), 2;
  struct sockaddr_in own = loopback(words[1]), far = loopback(words[2]);
  int listener = socket(AF_INET, SOCK_STREAM, 0), one_way = atoi(words[3]) / 2;
  if (bind(listener, &own, sizeof own) < 0 || listen(listener, 16) < 0) return perror("distance"), 1;
  signal(SIGCHLD, SIG_IGN);
  // Or a sleep may last 50 microseconds longer.
  prctl(PR_SET_TIMERSLACK, 1);
  for (int client; (client = accept(listener, NULL, NULL)) >= 0;) {
    int server = socket(AF_INET, SOCK_STREAM, 0);
    if (connect(server, &far, sizeof far) == 0) relay(client, server, one_way), relay(server, client, one_way);
    close(client), close(server);
  }
  return perror("distance"), 1;
}
