#include "net/frame/sender.h"

#include <event2/event.h>
#include <string.h>

enum {
    /* How far ahead of the line we may be. Sending resumes at half, in batches. */
    LEAD_US = 20000,
    FIRST_REPEAT_MS = 4,
    /* So that an unpaced link shares the loop. */
    BATCHES_A_TURN = 8,
};

static size_t inserted_zeros(const struct frame *frame)
{
    size_t zeros = 0;
    unsigned ones = 0;
    for (size_t bit = 0; bit < 8 * frame->length; bit++) {
        ones = frame->octets[bit / 8] >> bit % 8 & 1 ? ones + 1 : 0;
        if (ones == 5) {
            zeros++;
            ones = 0;
        }
    }
    return zeros;
}

static void occupy_line(struct sender *sender, const struct frame *frame, uint64_t now_us)
{
    if (!sender->bit_rate)
        return;
    uint64_t bits = 8 * (frame->length + FRAME_OVERHEAD);
    /* The driver's check bits may need zeros too, and it may send a second flag. */
    if (sender->stuffs_bits)
        bits += inserted_zeros(frame) + 1 + 8;
    sender->line_free_us = MAX_OF(sender->line_free_us, now_us) +
                           (bits * 1000000 + sender->bit_rate - 1) / sender->bit_rate;
}

static bool take_frame(struct sender *sender, time_ms now)
{
    const struct frame_device *device = &sender->line->device;
    struct frame *frame = &sender->batch[sender->batch_end];
    frame->length = device->handler->next(device->user, frame->octets, false);
    if (frame->length) {
        sender->repeat_ms = FIRST_REPEAT_MS;
    } else if (now >= sender->repeat_at) {
        frame->length = device->handler->next(device->user, frame->octets, true);
        sender->repeat_ms *= 2;
    } else {
        return false;
    }
    sender->repeat_ms = MIN_OF(sender->repeat_ms, sender->fill_interval);
    sender->repeat_at = now + sender->repeat_ms;
    occupy_line(sender, frame, now * 1000);
    memset(frame->octets + frame->length, 0, FRAME_CHECK_LENGTH);
    frame->length += FRAME_CHECK_LENGTH;
    sender->batch_end++;
    return true;
}

static bool line_is_full(const struct sender *sender, time_ms now)
{
    return sender->line_free_us >= now * 1000 + LEAD_US;
}

/* False if the descriptor is full, or has failed. */
static bool write_batch(struct sender *sender)
{
    size_t count = sender->batch_end - sender->batch_start;
    int written =
        count ? sender->write(sender->line, sender->batch + sender->batch_start, count) : 0;
    if (written < 0) {
        line_failed(sender->line);
        return false;
    }
    sender->batch_start += (size_t)written;
    if (sender->batch_start < sender->batch_end) {
        sender->blocked = true;
        event_add(sender->write_event, NULL);
        return false;
    }
    sender->batch_start = sender->batch_end = 0;
    return true;
}

static void timer_due(struct timer *timer);

static void pump(struct sender *sender)
{
    struct timer_queue *timers = line_timers(sender->line);
    time_ms now = timer_now(timers);
    timer_stop(timers, &sender->timer);
    sender->blocked = false;

    bool more = true;
    for (int batches = 0; more && batches < BATCHES_A_TURN; batches++) {
        while (sender->batch_end < SENDER_BATCH &&
               (more = !line_is_full(sender, now) && take_frame(sender, now)))
            continue;
        if (!write_batch(sender))
            return;
    }

    time_ms due = more ? now : sender->repeat_at;
    if (line_is_full(sender, now)) {
        sender->blocked = true;
        due = (sender->line_free_us - LEAD_US / 2) / 1000;
    }
    timer_start(timers, &sender->timer, (uint32_t)(due > now ? due - now : 0), timer_due);
}

static void timer_due(struct timer *timer)
{
    pump(CONTAINER_OF(timer, struct sender, timer));
}

static void task_due(struct loop_task *task)
{
    pump(CONTAINER_OF(task, struct sender, task));
}

static void on_writable(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    pump(context);
}

void sender_start(struct sender *sender)
{
    struct line *line = sender->line;
    sender->write_event = event_new(loop_base(line->loop), line->fd, EV_WRITE, on_writable, sender);
    sender->task.run = task_due;
    sender->batch_start = sender->batch_end = 0;
    sender->repeat_ms = FIRST_REPEAT_MS;
    sender->blocked = false;
    sender_wake(sender);
}

void sender_stop(struct sender *sender)
{
    if (!sender->write_event)
        return;
    event_free(sender->write_event);
    sender->write_event = NULL;
    timer_stop(line_timers(sender->line), &sender->timer);
    loop_cancel(sender->line->loop, &sender->task);
}

void sender_wake(struct sender *sender)
{
    if (sender->write_event && !sender->blocked)
        loop_defer(sender->line->loop, &sender->task);
}

void sender_finish(struct sender *sender)
{
    sender->batch_start = sender->batch_end = 0;
    if (sender->write_event && take_frame(sender, timer_now(line_timers(sender->line))))
        sender->write(sender->line, sender->batch, 1);
}
