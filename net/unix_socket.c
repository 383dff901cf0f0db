#include "net/unix_socket.h"

#include "base/memory.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

/* Past it a non-blocking caller is refused at once (connect(2)), where TCP would try again. */
enum { BACKLOG = 128 };

static int open_socket(const char *path, int type, struct sockaddr_un *address, struct error *error)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    size_t length = strlen(path);
    if (length >= sizeof address->sun_path) {
        error_set(error, "%s: a socket's path has at most %zu characters", path,
                  sizeof address->sun_path - 1);
        return -1;
    }
    memcpy(address->sun_path, path, length);
    int fd = socket(AF_UNIX, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        error_set(error, "cannot make a socket for %s: %m", path);
    return fd;
}

int unix_connect(const char *path, int type, struct error *error)
{
    struct sockaddr_un address;
    int fd = open_socket(path, type, &address, error);
    if (fd < 0 || connect(fd, (struct sockaddr *)&address, sizeof address) == 0)
        return fd;
    int cause = errno;
    if (cause == EAGAIN)
        error_set(error, "cannot connect to %s: too many callers are waiting for it", path);
    else
        error_set(error, "cannot connect to %s: %m", path);
    close(fd);
    errno = cause;
    return -1;
}

static bool remove_if_stale(const char *path, struct error *error)
{
    struct stat file;
    if (lstat(path, &file) < 0)
        return true;
    if (!S_ISSOCK(file.st_mode))
        return error_set(error, "cannot listen on %s: it exists and is not a socket", path);

    /* A live listener rejects a datagram socket for its type, and so never sees this probe. */
    int probe = unix_connect(path, SOCK_DGRAM, error);
    if (probe >= 0 || errno == EPROTOTYPE) {
        if (probe >= 0)
            close(probe);
        return error_set(error, "cannot listen on %s: it is in use by a running process", path);
    }
    if (errno != ECONNREFUSED)
        return error_set(error, "cannot tell whether %s is in use: %m", path);
    return unlink(path) == 0 || error_set(error, "cannot replace the stale socket %s: %m", path);
}

bool unix_listen(struct unix_listener *listener, const char *path, int type, struct error *error)
{
    if (!remove_if_stale(path, error))
        return false;
    struct sockaddr_un address;
    int fd = open_socket(path, type, &address, error);
    if (fd < 0)
        return false;
    struct stat file;
    if (bind(fd, (struct sockaddr *)&address, sizeof address) < 0 || listen(fd, BACKLOG) < 0 ||
        lstat(path, &file) < 0) {
        error_set(error, "cannot listen on %s: %m", path);
        close(fd);
        return false;
    }
    *listener = (struct unix_listener){fd, copy_string(path), file.st_dev, file.st_ino};
    return true;
}

void unix_listener_close(struct unix_listener *listener)
{
    struct stat file;
    if (lstat(listener->path, &file) == 0 && file.st_dev == listener->device &&
        file.st_ino == listener->inode)
        unlink(listener->path);
    close(listener->fd);
    free(listener->path);
    *listener = (struct unix_listener){.fd = -1};
}
