// Local sockets that have names, between processes.
#include "family.h"
#include <poll.h>
#include <stddef.h>
#include <sys/socket.h>
#include <sys/un.h>

static struct sockaddr_un address = {AF_UNIX};
static socklen_t size;

// A name that starts with @ is abstract. Those are the whole machine's, so it gets the id of the process.
static struct sockaddr *at(const char *name) {
  static pid_t pid;
  size = offsetof(struct sockaddr_un, sun_path) + sprintf(address.sun_path, *name == '@' ? "%s%09d" : "%s", name, pid = pid ?: getpid());
  if (*name == '@') address.sun_path[0] = 0;
  return (struct sockaddr *)&address;
}
static int bind_to(int socket, const char *name) { return at(name), bind(socket, (void *)&address, size); }
static int connect_to(int socket, const char *name) { return at(name), connect(socket, (void *)&address, size); }
static int local(int type) { return socket(AF_UNIX, type, 0); }

static void show_name(int (*get)(int, __SOCKADDR_ARG, socklen_t *), int socket) {
  struct sockaddr_un name = {0};
  socklen_t size = sizeof name;
  if (SHOW(get(socket, (struct sockaddr *)&name, &size)) == 0) printf("%d \"%s\"\n", size, name.sun_path);
}

static void serve(int type, const char *name) {
  int listener = local(type);
  char text[16] = "";
  struct ucred peer;
  SHOW(bind_to(listener, name)), SHOW(bind_to(local(type), name)), SHOW(connect_to(local(type), name)), SHOW(listen(listener, 1));
  pid_t child = CHILD(int own = local(type); connect_to(own, name), write(own, "ask", 3), read(own, text, 15), TEXT(text), show_name(getpeername, own), show_name(getsockname, own));
  SHOW(poll(&(struct pollfd){listener, POLLIN}, 1, -1));
  int accepted = accept4(listener, 0, 0, SOCK_CLOEXEC);
  SHOW(fcntl(accepted, F_GETFD)), getsockopt(accepted, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer}), SHOW(peer.pid == child);
  SHOW(read(accepted, text, 15)), show_name(getsockname, accepted), write(accepted, "answer", 6), ending_of(child), SHOW(read(accepted, text, 15));
  close(listener), SHOW(connect_to(local(type), name));
}

CASE(streams) {
  struct stat status;
  umask(027), serve(SOCK_STREAM, "path"), serve(SOCK_SEQPACKET, "@name");
  stat("path", &status), SHOW(status.st_mode), SHOW(open("path", O_RDONLY)), SHOW(unlink("path")), serve(SOCK_STREAM, "path");
}

CASE(refusals) {
  int listener = local(SOCK_STREAM | SOCK_NONBLOCK), lone = local(SOCK_STREAM), waiting = local(SOCK_STREAM | SOCK_NONBLOCK);
  char byte;
  put_file("file", "");
  SHOW(listen(lone, 1)), SHOW(accept(lone, 0, 0)), SHOW(read(lone, &byte, 1)), SHOW(write(lone, "", 1)), show_name(getpeername, lone);
  SHOW(connect_to(lone, "absent")), SHOW(connect_to(lone, "file")), SHOW(connect_to(lone, "@absent")), SHOW(bind_to(lone, "file")), SHOW(bind_to(lone, "absent/path"));
  bind_to(listener, "path"), SHOW(bind_to(listener, "@other")), listen(listener, 0), SHOW(accept(listener, 0, 0)), SHOW(listen(local(SOCK_DGRAM), 1));
  SHOW(connect_to(local(SOCK_DGRAM), "path")), SHOW(connect_to(waiting, "path")), SHOW(connect_to(local(SOCK_STREAM | SOCK_NONBLOCK), "path"));
  close(listener), SHOW(read(waiting, &byte, 1));
  SHOW(bind(lone, (void *)&address, 2)), show_name(getsockname, lone);
}

CASE(datagrams) {
  int server = local(SOCK_DGRAM), nameless = local(SOCK_DGRAM);
  struct sockaddr_un from;
  socklen_t from_size = sizeof from;
  char text[16] = "";
  bind_to(server, "server"), SHOW(write(nameless, "", 1));
  pid_t child = CHILD(int own = local(SOCK_DGRAM); bind_to(own, "client"), connect_to(own, "server"), write(own, "one", 3), read(own, text, 15), TEXT(text));
  SHOW(recvfrom(server, text, 15, 0, (void *)&from, &from_size)), SHOW(from_size), TEXT(from.sun_path);
  SHOW(sendto(nameless, "no", 2, 0, (void *)&from, from_size)), sendto(server, "two", 3, 0, (void *)&from, from_size), ending_of(child);
  SHOW(sendto(server, "gone", 4, 0, (void *)&from, from_size));
  at("server"), SHOW(sendto(nameless, "three", 5, 0, (void *)&address, size)), SHOW(recvfrom(server, text, 15, 0, (void *)&from, &from_size)), SHOW(from_size);
}

CASE(passing) {
  int ends[2];
  char text[8] = "", control[CMSG_SPACE(sizeof(struct ucred)) + CMSG_SPACE(sizeof(int))] __attribute__((aligned(8)));
  struct msghdr message = {.msg_iov = &(struct iovec){text, 1}, .msg_iovlen = 1, .msg_control = control, .msg_controllen = sizeof control};
  struct cmsghdr *first = CMSG_FIRSTHDR(&message);
  socketpair(AF_UNIX, SOCK_STREAM, 0, ends), setsockopt(ends[0], SOL_SOCKET, SO_PASSCRED, &(int){1}, sizeof(int));
  pid_t child = CHILD(
    put_file("file", "abcd");
    int file = open("file", O_RDONLY);
    unlink("file"), lseek(file, 1, SEEK_SET);
    *first = (struct cmsghdr){CMSG_LEN(sizeof file), SOL_SOCKET, SCM_RIGHTS}, memcpy(CMSG_DATA(first), &file, sizeof file);
    message.msg_controllen = CMSG_SPACE(sizeof file), sendmsg(ends[1], &message, 0));
  ending_of(child), SHOW(recvmsg(ends[0], &message, 0)), SHOW(message.msg_controllen), SHOW(message.msg_flags);
  SHOW(first->cmsg_type), SHOW(((struct ucred *)CMSG_DATA(first))->pid == child);
  SHOW(read(*(int *)CMSG_DATA(CMSG_NXTHDR(&message, first)), text, 7)), TEXT(text);
}

CASE(reaching) { for (char **each = arguments; *each; each++) SHOW(connect_to(local(SOCK_STREAM), *each)), SHOW(bind_to(local(SOCK_STREAM), *each)); }
