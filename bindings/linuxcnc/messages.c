// An ordinary thread takes the events, for that locks and allocates. It logs the warnings, and hands
// each fault to the servo thread, which alone may write to the queue behind LinuxCNC's screen.
#include "component.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

// LinuxCNC cuts a message after some 250 characters.
static char letter[240];
static atomic_bool has_letter, is_over;
static bool is_running;
static pthread_t thread;

static void *take_events(void *remote) {
    SyncaxisEvent event;
    while (!is_over) {
        if (has_letter || syncaxis_remote_next_event(remote, &event, sizeof event) ||
            event.kind == SYNCAXIS_EVENT_KIND_NONE) {
            usleep(20000);
            continue;
        }
        if (event.kind != SYNCAXIS_EVENT_KIND_NEWS)
            fprintf(stderr, "syncaxis: %s\n", event.message);
        if (event.kind == SYNCAXIS_EVENT_KIND_FAULT) {
            // The screen reads UTF-8, so no character is cut in two.
            int length = sizeof letter - 1;
            while ((event.message[length] & 0xC0) == 0x80)
                length--;
            snprintf(letter, sizeof letter, "%.*s", length, event.message);
            has_letter = true;
        }
    }
    return NULL;
}

int messages_start(const SyncaxisRemote *remote) {
    has_letter = is_over = false;
    int error = pthread_create(&thread, NULL, take_events, (void *)remote);
    is_running = !error;
    return -error;
}

void messages_deliver(void) {
    if (has_letter) {
        rtapi_print_msg(RTAPI_MSG_ERR, "%s\n", letter);
        has_letter = false;
    }
}

void messages_end(void) {
    is_over = true;
    if (is_running)
        pthread_join(thread, NULL);
    is_running = false;
}
