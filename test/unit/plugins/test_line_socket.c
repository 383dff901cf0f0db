/* What the exchange's own tests cannot reach: a backlog small enough to fill. */
#include "plugins/common/line_socket.h"
#include "stp/plugins/catalog.h"
#include "test/unit/plugins/exchange_rig.h"

#include <string.h>
#include <unistd.h>

static struct line_socket line;
static unsigned connections, disconnections;

static void connected(struct line_socket *socket UNUSED)
{
    connections++;
}

static void disconnected(struct line_socket *socket UNUSED)
{
    disconnections++;
}

static void echo(struct line_socket *socket, const json_t *object)
{
    line_socket_send(socket, "%zu", json_object_size(object));
}

static void declare(struct sigstp_plan *plan UNUSED, const void *settings UNUSED)
{
}

static void *create(struct sigstp_host *host)
{
    static const struct line_socket_user user = {connected, echo, disconnected};
    line = (struct line_socket){host, &user, "the tester", .backlog = 10000};
    connections = disconnections = 0;
    return &line;
}

static bool prepare(void *socket, const void *settings UNUSED, struct sigstp_error *error)
{
    return line_socket_prepare(socket, scratch_path("lines").text, error);
}

static void commit(void *socket, const void *settings UNUSED)
{
    line_socket_commit(socket);
}

static void destroy(void *socket)
{
    line_socket_release(socket);
}

static struct rig *start(void)
{
    static const struct sigstp_plugin plugin = {SIGSTP_PLUGIN("lines", ""), .declare = declare,
                                                .create = create,           .prepare = prepare,
                                                .commit = commit,           .destroy = destroy};
    plugin_catalog_install_with((const struct sigstp_plugin *[]){&plugin}, 1);
    return rig_start("plugins: {p: {type: lines}}");
}

TEST(a_new_controller_replaces_the_old_and_inherits_no_half_line)
{
    struct rig *rig = start();
    int old = controller_connect(rig, scratch_path("lines").text);
    controller_write(rig, old, "{\"a\":");
    int new = controller_connect(rig, scratch_path("lines").text);
    controller_write(rig, new, "{\"a\":1,\"b\":2}\n");
    assert_string_equal(controller_read(rig, new).text, "2");
    assert_int_equal(read(old, &(char){0}, 1), 0);
    assert_int_equal(connections, 2);
    assert_int_equal(disconnections, 1);
    close(old);
    close(new);
    rig_stop(rig);
}

TEST(a_controller_that_does_not_read_is_cut_off)
{
    struct rig *rig = start();
    int controller = controller_connect(rig, scratch_path("lines").text);
    for (unsigned sent = 0; line_socket_send(&line, "%1000s", ""); sent++) {
        assert_true(sent < 100000);
        rig_poll(rig);
    }
    rig_poll(rig);
    assert_int_equal(disconnections, 1);
    assert_non_null(strstr(rig->log, "the tester is gone: it does not read"));
    close(controller);
    rig_stop(rig);
}

RUN_TESTS(cmocka_unit_test(a_new_controller_replaces_the_old_and_inherits_no_half_line),
          cmocka_unit_test(a_controller_that_does_not_read_is_cut_off))
