#include "net/unix_socket.h"
#include "stp/control/verbs.h"
#include "tools/commands.h"
#include "tools/ctl/render.h"
#include "tools/ctl/trace.h"
#include "tools/json.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define LOCAL_SOCKET "sigstp.sock"
#define SYSTEM_SOCKET "/run/sigstp/sigstp.sock"

enum { ANSWER_TIMEOUT_S = 60 };

struct invocation {
    const char *socket;
    const char *trace_file;
    bool json;
    bool help;
    json_t *words;
};

struct connection {
    int fd;
    bool timed_out;
};

static int print_help(void)
{
    puts("Usage: sigstp ctl [-s SOCKET] [--json] VERB...\n"
         "\n"
         "Asks a running node.\n"
         "\n"
         "  -s, --socket SOCKET  its control socket; by default $SIGSTP_SOCKET, else\n"
         "                       ./" LOCAL_SOCKET " if it is there, else " SYSTEM_SOCKET "\n"
         "  -w, --write FILE     where a trace goes; by default to stdout\n"
         "      --json           print one JSON document\n"
         "\n"
         "Verbs:");
    json_t *description = verbs_describe(NULL);
    size_t index;
    json_t *verb;
    json_array_foreach(json_object_get(description, "verbs"), index, verb) {
        const char *arguments = json_string_value(json_object_get(verb, "arguments"));
        printf("  %s%s%s\n      %s\n", json_string_value(json_object_get(verb, "verb")),
               *arguments ? " " : "", arguments,
               json_string_value(json_object_get(verb, "summary")));
    }
    json_decref(description);
    return EXIT_DONE;
}

static bool is_trace(const struct invocation *invocation)
{
    return strcmp(json_string_value(json_array_get(invocation->words, 0)), "trace") == 0;
}

/* Our options may stand anywhere; all else, options such as --dry-run too, is the verb's. */
static int read_arguments(int argc, char **argv, struct invocation *invocation)
{
    for (int i = 1; i < argc; i++) {
        const char *word = argv[i];
        if (strcmp(word, "-s") == 0 || strcmp(word, "--socket") == 0) {
            if (++i == argc)
                return usage_error("ctl", "%s needs a value", word);
            invocation->socket = argv[i];
        } else if (strcmp(word, "-w") == 0 || strcmp(word, "--write") == 0) {
            if (++i == argc)
                return usage_error("ctl", "%s needs a value", word);
            invocation->trace_file = argv[i];
        } else if (strncmp(word, "--socket=", strlen("--socket=")) == 0) {
            invocation->socket = strchr(word, '=') + 1;
        } else if (strcmp(word, "--json") == 0) {
            invocation->json = true;
        } else if (strcmp(word, "-h") == 0 || strcmp(word, "--help") == 0) {
            invocation->help = true;
        } else if (word[0] == '-' && !json_array_size(invocation->words)) {
            return usage_error("ctl", "unknown option %s", word);
        } else {
            json_array_append_new(invocation->words, json_text(word));
        }
    }
    if (!invocation->help && !json_array_size(invocation->words))
        return usage_error("ctl", "a verb is needed");
    if (!invocation->help && invocation->trace_file && !is_trace(invocation))
        return usage_error("ctl", "-w is for the verb trace");
    return EXIT_DONE;
}

static const char *default_socket(void)
{
    const char *named = getenv("SIGSTP_SOCKET");
    if (named && *named)
        return named;
    return access(LOCAL_SOCKET, F_OK) == 0 ? LOCAL_SOCKET : SYSTEM_SOCKET;
}

/* The connection, blocking, with the request sent; or -1. */
static int send_request(const struct invocation *invocation, struct error *error)
{
    int fd = unix_connect(invocation->socket, SOCK_STREAM, error);
    if (fd < 0)
        return -1;
    fcntl(fd, F_SETFL, 0);
    /* A node that refuses early closes first; its reason is still there to be read. */
    char *request = json_dumps(invocation->words, JSON_COMPACT);
    dprintf(fd, "%s\n", request);
    free(request);
    return fd;
}

/* Not SO_RCVTIMEO, which fails a read if the process is stopped and continued (signal(7)). */
static bool await_answer(struct connection *connection)
{
    struct pollfd wanted = {connection->fd, POLLIN, 0};
    if (!connection->timed_out)
        connection->timed_out = poll(&wanted, 1, ANSWER_TIMEOUT_S * 1000) == 0;
    return !connection->timed_out;
}

static size_t read_answer(void *buffer, size_t size, void *context)
{
    struct connection *connection = context;
    ssize_t got = await_answer(connection) ? read(connection->fd, buffer, size) : 0;
    return got < 0 ? 0 : (size_t)got;
}

static json_t *read_reply(struct connection *connection, struct error *error)
{
    json_t *reply = json_load_callback(read_answer, connection, JSON_DISABLE_EOF_CHECK, NULL);
    if (!reply && connection->timed_out)
        error_set(error, "the node did not answer within %d s", ANSWER_TIMEOUT_S);
    else if (!reply)
        error_set(error, "the node closed the connection without an answer");
    close(connection->fd);
    return reply;
}

static int print_reply(json_t *reply, bool as_json)
{
    json_t *result = json_object_get(reply, "result");
    if (as_json)
        json_print(result ? result : reply, JSON_INDENT(1));
    else if (result)
        render_answer(result, stdout);
    if (result)
        return EXIT_DONE;
    size_t index;
    json_t *line;
    json_array_foreach(json_object_get(reply, "details"), index, line)
        fprintf(stderr, "%s\n", json_string_value(line));
    const char *error = json_string_value(json_object_get(reply, "error"));
    fprintf(stderr, "sigstp ctl: %s\n", error ? error : "the answer makes no sense");
    return json_is_true(json_object_get(reply, "usage")) ? EXIT_USAGE : EXIT_WRONG;
}

static int ask(const struct invocation *invocation)
{
    struct error error;
    struct connection node = {.fd = send_request(invocation, &error)};
    if (node.fd >= 0 && is_trace(invocation) && await_answer(&node) && trace_has_begun(node.fd))
        return trace_receive(node.fd, invocation->trace_file, invocation->json);
    json_t *reply = node.fd < 0 ? NULL : read_reply(&node, &error);
    if (!reply)
        reply = json_pack("{so}", "error", json_text(error.text));
    int status = print_reply(reply, invocation->json);
    json_decref(reply);
    return status;
}

int command_ctl(int argc, char **argv)
{
    struct invocation invocation = {.socket = default_socket(), .words = json_array()};
    int status = read_arguments(argc, argv, &invocation);
    if (status == EXIT_DONE)
        status = invocation.help ? print_help() : ask(&invocation);
    json_decref(invocation.words);
    return status;
}
