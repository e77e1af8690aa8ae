// Waits that only a signal from outside, or another waiting thread, can end.
#include "cases.h"
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/file.h>
#include <sys/socket.h>

#define IS(name) !strcmp(arguments[0], name)

static char buffer[1 << 20];
static int ends[2], epoll;
static sem_t semaphore;

static void wake(int number) { write(ends[1], (uint64_t[]){1}, 8), sem_post(&semaphore); }

CASE(for_a_signal) {
  struct epoll_event event = {EPOLLIN};
  fd_set readable = {0};
  if (IS("eventfd")) ends[0] = ends[1] = eventfd(0, 0);
  else IS("socket") ? socketpair(AF_UNIX, SOCK_STREAM, 0, ends) : pipe(ends);
  sem_init(&semaphore, 0, 0), handle(SIGTERM, (void *)wake, IS("flock") ? 0 : SA_RESTART), puts("ready");
  if (IS("poll")) poll(&(struct pollfd){ends[0], POLLIN}, 1, -1);
  if (IS("select")) FD_SET(ends[0], &readable), select(ends[0] + 1, &readable, 0, 0, 0);
  if (IS("epoll")) epoll = epoll_create1(0), epoll_ctl(epoll, EPOLL_CTL_ADD, ends[0], &event), epoll_wait(epoll, &event, 1, -1);
  if (IS("futex")) sem_wait(&semaphore);
  if (IS("flock")) flock(open("/dev/null", O_RDONLY), LOCK_EX), flock(open("/dev/null", O_RDONLY), LOCK_EX);
  read(ends[0], buffer, 8), puts("woken");
}

// No handler that a signal from outside could run.
CASE(deaf) {
  signal(SIGSEGV, wake), signal(SIGINT, SIG_IGN), signal(SIGTERM, wake), sigprocmask(SIG_BLOCK, only(SIGTERM), 0);
  pipe(ends), read(ends[0], buffer, 1);
}

static void *watch_input(void *unused) {
  usleep(1000), epoll_ctl(epoll, EPOLL_CTL_ADD, 0, &(struct epoll_event){EPOLLIN});
  return puts("ready"), NULL;
}

CASE(input_added_later) {
  pthread_t thread;
  epoll = epoll_create1(0), pthread_create(&thread, 0, watch_input, 0), SHOW(epoll_wait(epoll, &(struct epoll_event){0}, 1, -1));
}

static void *fill(void *unused) { return write(ends[1], buffer, sizeof buffer), NULL; }
static void *drain(void *unused) { return (void *)recv(ends[0], buffer, sizeof buffer, MSG_WAITALL); }

// Both threads are in one call throughout, and each frees the other.
CASE(handing_over) {
  pthread_t reader, writer;
  void *count;
  socketpair(AF_UNIX, SOCK_STREAM, 0, ends), pthread_create(&reader, 0, drain, 0), pthread_create(&writer, 0, fill, 0);
  pthread_join(reader, &count), SHOW(count);
}
