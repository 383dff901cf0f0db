#include "tools/replay/scratch.h"

#include "base/memory.h"

#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

/* Anything larger is a log or a file of records, which nobody reads back. */
enum { LARGEST_COPY = 64 * 1024 * 1024, OPEN_FOLDERS = 16 };

void scratch_template(char *path)
{
    const char *parent = getenv("TMPDIR");
    snprintf(path, PATH_MAX, "%s/sigstp-XXXXXX", parent && *parent ? parent : P_tmpdir);
}

bool scratch_open(struct scratch *scratch, struct error *error)
{
    scratch_template(scratch->folder);
    if (mkdtemp(scratch->folder))
        return true;
    error_set(error, "cannot make a temporary folder like %s: %m", scratch->folder);
    *scratch->folder = '\0';
    return false;
}

/* If this fails, the plugin that misses the file says so. */
static void copy_file(const char *from, const char *to, size_t length)
{
    int source = open(from, O_RDONLY | O_CLOEXEC);
    if (source < 0)
        return;
    int copy = open(to, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (copy >= 0) {
        for (ssize_t copied; length && (copied = sendfile(copy, source, NULL, length)) > 0;)
            length -= (size_t)copied;
        close(copy);
    }
    close(source);
}

char *scratch_new_path(struct scratch *scratch)
{
    char path[PATH_MAX + 16];
    snprintf(path, sizeof path, "%s/%u", scratch->folder, ++scratch->files);
    return copy_string(path);
}

void scratch_copy(const char *original, const char *path)
{
    struct stat status;
    if (stat(original, &status) != 0)
        return;
    if (S_ISDIR(status.st_mode))
        mkdir(path, 0700);
    else if (S_ISREG(status.st_mode) && status.st_size <= LARGEST_COPY)
        copy_file(original, path, (size_t)status.st_size);
}

static int remove_entry(const char *path, const struct stat *status UNUSED, int type UNUSED,
                        struct FTW *place UNUSED)
{
    remove(path);
    return 0;
}

void scratch_close(struct scratch *scratch)
{
    if (*scratch->folder)
        nftw(scratch->folder, remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS);
    *scratch->folder = '\0';
}
