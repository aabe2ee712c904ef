// Start a server on a private socket, and see that it never outlives us.
//
// qemu-nbd ends by itself only after a whole handshake, and drops a SIGTERM that comes
// while it starts.  A SIGKILL would leave its image unclean.  So a keeper waits for our
// end, however that comes, and then asks until the server has gone.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <fcntl.h> // fcntl
#include <signal.h> // kill
#include <stdio.h> // perror
#include <stdlib.h> // setenv
#include <string.h> // strchr
#include <sys/socket.h> // socket
#include <sys/un.h> // sockaddr_un
#include <sys/wait.h> // waitpid
#include <unistd.h> // close
#include "beertool/io/image.h" // server_start

#define SERVER_SOCKET_FD    3 // where socket activation passes the socket
#define SERVER_ASK_USEC     2000

// Give a socket that listens, with our connection waiting on it and no name.
static int
server_listen(int client)
{
    struct sockaddr_un address = { AF_UNIX, "/tmp/beertool-XXXXXX" };
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || !mkdtemp(address.sun_path))
        return -1;
    char *name = strchr(address.sun_path, '\0');
    strcpy(name, "/nbd");
    int has_failed = (bind(fd, (void*)&address, sizeof(address)) || listen(fd, 1)
                  || connect(client, (void*)&address, sizeof(address)));
    unlink(address.sun_path);
    *name = '\0';
    rmdir(address.sun_path);
    return has_failed ? -1 : fd;
}

static void NORETURN
server_exec(char **argv, int listener, int log)
{
    char pid[TEXT_NUMBER_SIZE];
    setenv("LISTEN_FDS", "1", 1);
    setenv("LISTEN_PID", text_number(pid, getpid()), 1);
    if (dup2(log, STDERR_FILENO) >= 0 && dup2(listener, SERVER_SOCKET_FD) >= 0
        && !fcntl(SERVER_SOCKET_FD, F_SETFD, 0))
        execvp(argv[0], argv);
    perror(argv[0]);
    _exit(1);
}

// The keeper holds our locks on the disk for as long as the server may write it.
static void NORETURN
server_keep(char **argv, int listener, int log, int lifeline)
{
    pid_t server = fork();
    if (!server)
        server_exec(argv, listener, log);
    close(listener);
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, NULL);
    char nothing;
    if (server > 0 && read(lifeline, &nothing, 1) <= 0)
        for (; !waitpid(server, NULL, WNOHANG); usleep(SERVER_ASK_USEC))
            kill(server, SIGTERM);
    _exit(0);
}

// Return a socket that is connected to it, or -1.  It prints its errors to 'log'.
int
server_start(struct server_s *server, char **argv, int log)
{
    int ends[2], client = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    int listener = client < 0 ? -1 : server_listen(client);
    pid_t keeper = listener < 0 || pipe2(ends, O_CLOEXEC) ? -1 : fork();
    if (keeper < 0)
        return -1;
    if (!keeper) {
        close(client);
        close(ends[1]);
        server_keep(argv, listener, log, ends[0]);
    }
    close(listener);
    close(ends[0]);
    *server = (struct server_s){ keeper, ends[1] };
    return client;
}

void
server_stop(struct server_s *server)
{
    if (!server->keeper)
        return;
    close(server->lifeline);
    waitpid(server->keeper, NULL, 0);
    server->keeper = 0;
}
