#include "test/fuzz/scene.h"

#include "base/memory.h"
#include "stp/control/socket.h"
#include "stp/monitor/metrics.h"
#include "stp/monitor/status.h"
#include "test/fuzz/round_trips.h"

#include <event2/buffer.h>
#include <stdlib.h>

enum {
    MAX_STEPS = 100,
    MAX_FLOODS = 3,
    FLOOD_MSUS = 150,
    MAX_EXPIRIES = 200, /* in one wait */
    MAX_TURNS = 20000,
    GREETING_MS = 3000,
};

static struct loop *loop;

/* A scene that is never reloaded is read once, since that would be most of the cost of a run. */
static struct config *kept;

static struct play {
    const struct scene *scene;
    struct node *node;
    size_t port_count;
    unsigned reloads;
    unsigned floods;
    bool operated;
    bool drained;
} play;

INSTEAD_OF(config_free, free_unless_kept);
void really_free(struct config *config) __asm__("__real_config_free");

void free_unless_kept(struct config *config)
{
    if (config != kept)
        really_free(config);
}

static struct config *load(const char *text)
{
    struct config *config = config_parse("scene", text, strlen(text), NULL);
    if (!config)
        config_parse("scene", text, strlen(text), stderr);
    REQUIRE(config);
    return config;
}

static void settle(void)
{
    bool heard = true;
    for (unsigned turns = 0; heard; turns++) {
        REQUIRE(turns < MAX_TURNS); /* or the node never falls silent */
        timer_queue_advance(loop_timers(loop), 0);
        loop_stop(loop);
        loop_run(loop);
        heard = false;
        for (size_t i = 0; i < play.port_count; i++)
            heard |= port_listen(&ports[i]);
    }
}

void scene_wait(time_ms duration)
{
    struct timer_queue *timers = loop_timers(loop);
    time_ms end = timer_now(timers) + duration;
    settle();
    for (unsigned i = 0; i < MAX_EXPIRIES && timer_now(timers) < end && !play.drained; i++) {
        timer_queue_advance(timers, MIN_OF(timer_queue_next(timers), end) - timer_now(timers));
        settle();
    }
}

/* The answer is one line of JSON, with a result or an error. */
static json_t *request(const char *line, size_t length)
{
    char *text = control_answer(play.node, NULL, line, length);
    json_t *reply = json_loads(text, 0, NULL);
    REQUIRE(!strchr(text, '\n'));
    REQUIRE(json_is_object(json_object_get(reply, "result")) ||
            (json_string_length(json_object_get(reply, "error")) &&
             json_is_boolean(json_object_get(reply, "usage"))));
    free(text);
    return reply;
}

static json_t *command(const void *words, size_t length)
{
    char *text = strndup(words, length), *rest = NULL;
    json_t *array = json_array();
    for (char *word = strtok_r(text, " ", &rest); word; word = strtok_r(NULL, " ", &rest))
        json_array_append_new(array, json_text(word));
    char *line = json_dumps(array, JSON_COMPACT);
    json_t *reply = request(line, strlen(line));
    free(line);
    json_decref(array);
    free(text);
    return reply;
}

size_t scene_count_rows(const char *words, const char *key)
{
    json_t *reply = command(words, strlen(words));
    json_t *rows = json_object_get(json_object_get(reply, "result"), key);
    REQUIRE(json_is_array(rows));
    size_t count = json_array_size(rows);
    json_decref(reply);
    return count;
}

static void run_listed_command(unsigned choice)
{
    size_t count = 0;
    while (play.scene->commands && play.scene->commands[count])
        count++;
    if (count) {
        const char *words = play.scene->commands[choice % count];
        json_decref(command(words, strlen(words)));
    }
}

static void reload(void)
{
    struct error error;
    const char *text = ++play.reloads % 2 ? play.scene->alternative : play.scene->configuration;
    REQUIRE(node_reconfigure(play.node, load(text), &error) || play.node->drain);
}

static void note_drained(void *context UNUSED)
{
    play.drained = true;
}

static void operate(const struct step *step)
{
    play.operated = true;
    if (step->action == DO_COMMAND)
        run_listed_command(step->operand);
    else if (step->action == DO_WORDS && play.scene->takes_any_command)
        json_decref(command(step->data, step->length));
    else if (step->action == DO_REQUEST && play.scene->takes_any_command)
        json_decref(request((const char *)step->data, step->length));
    else if (step->action == DO_RELOAD && play.scene->alternative)
        reload();
    else if (step->action == DO_DRAIN)
        node_drain(play.node, note_drained, NULL);
}

static void send_msus(struct port *port, const struct step *step)
{
    check_msu_round_trip(step->data, step->length);
    bool floods = step->action == DO_FLOOD && play.floods++ < MAX_FLOODS;
    for (unsigned left = floods ? FLOOD_MSUS : 1; left > 0; left--)
        far_end_send_msu(port, message_of(step->data, step->length));
}

static void take_step(const struct step *step)
{
    struct port *port = &ports[step->operand % 16U % play.port_count];
    uint16_t stream = step->operand / 16;
    switch (step->action) {
    case DO_SEND:
        check_round_trip(port->kind, step->data, step->length);
        port_send(port, stream, step->data, step->length);
        break;
    case DO_SEND_SIZED:
        port_send_sized(port, stream, message_of(step->data, step->length));
        break;
    case DO_MSU:
    case DO_FLOOD:
        send_msus(port, step);
        break;
    case DO_WAIT:
        scene_wait((time_ms)step->operand * step->operand * 10);
        break;
    case DO_BREAK:
        port_break(port);
        break;
    case DO_CONNECT:
        port_connect(port);
        break;
    case DO_GREET:
        far_end_greet(port);
        break;
    case DO_UPSET:
        port_upset(port, step->length ? step->data[0] : 0);
        break;
    case DO_STALL:
        port_stall(port, !port->stalled);
        break;
    case DO_MUTE:
        port->mute = !port->mute;
        break;
    default:
        operate(step);
    }
}

static void greet_all(void)
{
    for (size_t i = 0; i < play.port_count; i++)
        far_end_greet(&ports[i]);
    scene_wait(GREETING_MS);
}

static void check_traffic_flows(void)
{
    unsigned arrived = 0;
    for (size_t i = 0; i < play.port_count; i++)
        ports[i].probes = 0;
    far_end_send_msu(&ports[0], labelled((struct sigstp_msu){SOFTSWITCH, play.scene->reachable,
                                                             PROBE_SI, .length = 0}));
    scene_wait(GREETING_MS);
    for (size_t i = 0; i < play.port_count; i++)
        arrived += ports[i].probes;
    REQUIRE(arrived == 1);
}

static void check_recovery(void)
{
    for (size_t i = 0; i < play.port_count; i++)
        port_break(&ports[i]);
    scene_wait(GREETING_MS);
    greet_all();
    if (play.scene->reachable)
        check_traffic_flows();
    if (play.scene->check_at_rest)
        play.scene->check_at_rest();
}

static void look_at_monitors(void)
{
    struct evbuffer *page = evbuffer_new();
    metrics_write(&play.node->counters, page);
    evbuffer_free(page);
    json_t *status = status_describe(play.node);
    REQUIRE(status);
    json_decref(status);
}

static void begin(const struct scene *scene)
{
    struct error error;
    if (!loop)
        loop = loop_new(&error);
    *loop_timers(loop) = (struct timer_queue){0};
    if (!scene->alternative && !kept)
        kept = load(scene->configuration);

    play = (struct play){.scene = scene};
    for (unsigned i = 0; i < MAX_PORTS && scene->ports[i]; i++)
        ports[play.port_count++] = (struct port){scene->ports[i], i + 1, .loop = loop};
    play.node = node_new(loop, kept ? kept : load(scene->configuration), &error);
    REQUIRE(play.node);
    greet_all();
}

void scene_play(const struct scene *scene, const uint8_t *input, size_t length)
{
    begin(scene);
    struct reader script = reader_of(input, length);
    struct step step;
    for (unsigned i = 0; i < MAX_STEPS && !play.drained && script_next(&script, &step); i++) {
        take_step(&step);
        settle();
    }
    if (scene->alternative && play.reloads)
        look_at_monitors();
    if (!play.operated && (scene->reachable || scene->check_at_rest))
        check_recovery();

    node_free(play.node);
    for (size_t i = 0; i < play.port_count; i++)
        port_break(&ports[i]);
    REQUIRE(loop_timers(loop)->running == 0);
}
