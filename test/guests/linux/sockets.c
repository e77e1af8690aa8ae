// Pairs of local sockets, and pipes that are opened again or carry packets.
#include "cases.h"
#include <poll.h>
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

static char buffer[1 << 20];
static int ends[2];

static int events(int file) {
  struct pollfd polled = {file, POLLIN | POLLOUT | POLLRDHUP};
  return poll(&polled, 1, 0), polled.revents;
}

static int unread(int file) {
  int count;
  return ioctl(file, FIONREAD, &count), count;
}

static int option(int file, int name) {
  int value;
  return getsockopt(file, SOL_SOCKET, name, &value, &(socklen_t){sizeof value}) < 0 ? -1 : value;
}

static void *send_late(void *unused) { return usleep(2000), write(ends[0], "cd", 2), NULL; }

CASE(streams) {
  socketpair(AF_UNIX, SOCK_STREAM, 0, ends), SHOW(events(ends[1])), SHOW(send(ends[0], "", 0, 0)), SHOW(events(ends[1]));
  SHOW(sendmsg(ends[0], &(struct msghdr){.msg_iov = (struct iovec[]){{"he", 2}, {"llo", 3}}, .msg_iovlen = 2}, MSG_MORE));
  SHOW(recv(ends[1], buffer, 2, MSG_PEEK)), SHOW(unread(ends[1])), SHOW(recv(ends[1], buffer, 9, MSG_WAITALL | MSG_DONTWAIT)), TEXT(buffer);
  pthread_t thread;
  write(ends[0], "ab", 2), pthread_create(&thread, 0, send_late, 0), SHOW(recv(ends[1], buffer, 4, MSG_WAITALL)), TEXT(buffer), pthread_join(thread, 0);
  struct sockaddr name = {AF_UNIX, "x"};
  socklen_t size = sizeof name;
  SHOW(sendto(ends[0], "x", 1, 0, &name, sizeof name)), write(ends[0], "x", 1), SHOW(recvfrom(ends[1], buffer, 1, 0, &name, &size)), SHOW(size);
  SHOW(fcntl(ends[0], F_GETPIPE_SZ)), SHOW(lseek(ends[0], 0, SEEK_SET)), SHOW(recv(1, buffer, 1, MSG_DONTWAIT) < 0);
}

CASE(endings) {
  signal(SIGPIPE, SIG_IGN);
  for (int *type = (int[]){SOCK_STREAM, SOCK_SEQPACKET, SOCK_DGRAM, 0}; *type; type++) {
    for (int how = SHUT_RD; how <= SHUT_RDWR + 1; how++) {
      socketpair(AF_UNIX, *type | SOCK_NONBLOCK, 0, ends), printf("type %d, ending %d\n", *type, how);
      how > SHUT_RDWR ? close(ends[0]) : shutdown(ends[0], how);
      SHOW(events(ends[0])), SHOW(events(ends[1])), SHOW(read(ends[1], buffer, 1)), SHOW(write(ends[1], "x", 1)), SHOW(write(ends[1], "x", 1)), SHOW(write(ends[0], "x", 1));
    }
    socketpair(AF_UNIX, *type | SOCK_NONBLOCK, 0, ends), write(ends[1], "never read", 10), close(ends[0]);
    SHOW(events(ends[1])), SHOW(read(ends[1], buffer, 1)), SHOW(read(ends[1], buffer, 1));
  }
}

CASE(messages) {
  for (int *type = (int[]){SOCK_SEQPACKET, SOCK_DGRAM, 0}; *type; type++) {
    SHOW(socketpair(AF_UNIX, *type | SOCK_NONBLOCK, 0, ends)), SHOW(option(ends[0], SO_TYPE));
    write(ends[0], "first", 5), SHOW(write(ends[0], "", 0)), write(ends[0], "third", 5), write(ends[0], "fourth", 6), SHOW(unread(ends[1]));
    SHOW(recv(ends[1], 0, 0, MSG_PEEK | MSG_TRUNC)), SHOW(read(ends[1], buffer, 99)), SHOW(read(ends[1], buffer, 99)), SHOW(recv(ends[1], buffer, 2, MSG_TRUNC));
    struct msghdr header = {.msg_iov = &(struct iovec){buffer, 3}, .msg_iovlen = 1};
    SHOW(recvmsg(ends[1], &header, 0)), SHOW(header.msg_flags), TEXT(buffer), SHOW(read(ends[1], buffer, 99)), SHOW(write(ends[0], buffer, sizeof buffer));
    while (write(ends[0], "", 0) == 0) continue;
    SHOW(errno), SHOW(events(ends[0]));
  }
  SHOW(socketpair(AF_UNIX, SOCK_RDM, 0, ends)), SHOW(socketpair(AF_UNIX, SOCK_STREAM, 6, ends));
}

CASE(passed_files) {
  struct { struct cmsghdr header; int files[4]; } control;
  struct msghdr message = {.msg_iov = &(struct iovec){buffer, 1}, .msg_iovlen = 1, .msg_control = &control};
  int inner[2];
  socketpair(AF_UNIX, SOCK_STREAM, 0, ends);
  for (int room = 2; room >= 0; room--) {
    pipe2(inner, O_NONBLOCK), control = (typeof(control)){{CMSG_LEN(8), SOL_SOCKET, SCM_RIGHTS}, {inner[1], inner[1]}};
    message.msg_controllen = CMSG_SPACE(8), message.msg_iov->iov_len = 1, SHOW(sendmsg(ends[0], &message, 0)), write(ends[0], "more", 4);
    close(inner[1]), SHOW(read(inner[0], buffer, 1)), memset(&control, 0, sizeof control);
    message.msg_controllen = room ? CMSG_SPACE(8) : 0, message.msg_iov->iov_len = 99;
    if (room == 1) SHOW(read(ends[1], buffer, 99));
    else SHOW(recvmsg(ends[1], &message, MSG_CMSG_CLOEXEC)), SHOW(message.msg_flags & MSG_CTRUNC), SHOW(message.msg_controllen), SHOW(control.header.cmsg_len);
    if (room == 2) SHOW(fcntl(control.files[0], F_GETFD)), SHOW(write(control.files[1], "x", 1));
    SHOW(read(inner[0], buffer, 1)), SHOW(read(ends[1], buffer, 99));
  }
  control = (typeof(control)){{CMSG_LEN(4), SOL_SOCKET, SCM_RIGHTS}, {999}}, message.msg_controllen = CMSG_SPACE(4), SHOW(sendmsg(ends[0], &message, 0));
}

CASE(options) {
  socketpair(AF_UNIX, SOCK_STREAM, 0, ends), SHOW(option(ends[0], SO_DOMAIN)), SHOW(option(ends[0], SO_ERROR)), SHOW(option(ends[0], SO_ACCEPTCONN));
  for (int *name = (int[]){SO_SNDBUF, SO_RCVBUF, SO_KEEPALIVE, SO_REUSEADDR, SO_TYPE, 0}; *name; name++)
    for (int value = 1; value < 99999; value += 50000) SHOW(setsockopt(ends[0], SOL_SOCKET, *name, &value, sizeof value)), SHOW(option(ends[0], *name));
  struct ucred peer;
  SHOW(getsockopt(ends[0], SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer})), SHOW(peer.pid == getpid()), SHOW(peer.uid);
  struct timeval brief = {0, 20000};
  SHOW(setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &brief, sizeof brief)), SHOW(read(ends[0], buffer, 1));
  SHOW(setsockopt(ends[0], SOL_SOCKET, SO_SNDTIMEO, &brief, sizeof brief)), SHOW(write(ends[0], buffer, sizeof buffer) < sizeof buffer), SHOW(write(ends[0], "x", 1));
}

CASE(packet_pipe) {
  SHOW(pipe2(ends, O_DIRECT | O_NONBLOCK)), write(ends[1], "one", 3), write(ends[1], "three", 5), SHOW(write(ends[1], buffer, 5000)), SHOW(unread(ends[0]));
  SHOW(read(ends[0], buffer, 99)), SHOW(read(ends[0], buffer, 2)), SHOW(read(ends[0], buffer, 9999)), SHOW(read(ends[0], buffer, 9999)), SHOW(read(ends[0], buffer, 1));
  SHOW(fcntl(ends[1], F_SETFL, 0)), write(ends[1], "a", 1), write(ends[1], "b", 1), SHOW(read(ends[0], buffer, 99));
}

CASE(reopened_pipe) {
  pipe(ends), sprintf(buffer, "/dev/fd/%d", ends[0]);
  int reader = open(buffer, O_RDONLY | O_NONBLOCK), writer = open(buffer, O_WRONLY);
  SHOW(fcntl(reader, F_GETFL) & O_NONBLOCK), SHOW(fcntl(ends[0], F_GETFL) & O_NONBLOCK), close(ends[0]), close(ends[1]);
  SHOW(read(reader, buffer, 1)), SHOW(write(writer, "x", 1)), close(writer), SHOW(events(reader)), SHOW(read(reader, buffer, 9)), SHOW(read(reader, buffer, 9));
  socketpair(AF_UNIX, SOCK_STREAM, 0, ends), sprintf(buffer, "/dev/fd/%d", ends[0]), TRY(open(buffer, O_RDWR));
}
