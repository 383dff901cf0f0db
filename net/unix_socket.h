/* Unix sockets that have a name in the file system. All are non-blocking. */
#pragma once

#include "base/error.h"

#include <sys/types.h>

struct unix_listener {
    int fd;
    char *path;
    /* Which file we made, so that a successor's is not removed. */
    dev_t device;
    ino_t inode;
};

/*
 * `type` is SOCK_STREAM or SOCK_SEQPACKET. A socket file that its process left behind is replaced;
 * one that is in use, or any other file, is an error.
 */
bool unix_listen(struct unix_listener *listener, const char *path, int type, struct error *error);

/* Removes the file too. */
void unix_listener_close(struct unix_listener *listener);

/* The connected socket, or -1. */
int unix_connect(const char *path, int type, struct error *error);
