/* Sharing parts among threads. They end before the call does, so a fork finds nothing to repair. */
#include <pthread.h>
#include <stdatomic.h>

#include "basis.h"

/* Nanoseconds of work that make a thread worth starting. */
static const double WORK_PER_THREAD = 250e3;

typedef struct {
    part_task *task;
    const void *job;
    size_t d, parts;
    atomic_size_t next;
} queue;

static size_t cut(const queue *work, size_t part) {
    size_t blocks = (work->d + SIGN_BLOCK - 1) / SIGN_BLOCK;
    return min_size(work->d, blocks * part / work->parts * SIGN_BLOCK);
}

static void *drain(void *argument) {
    queue *work = argument;
    for (size_t part; (part = atomic_fetch_add(&work->next, 1)) < work->parts;)
        work->task(work->job, part, cut(work, part), cut(work, part + 1));
    return NULL;
}

void pgz_each_part(const basis *b, double cost, part_task *task, const void *job) {
    size_t parts = part_count(b->d), started = 0;
    if (parts == 1) {
        task(job, 0, 0, b->d);
        return;
    }
    size_t worthwhile = (size_t)(cost * (double)b->d / WORK_PER_THREAD);
    size_t threads = min_size(min_size((size_t)b->threads, parts), worthwhile);
    queue work = {task, job, b->d, parts, 0};
    pthread_t helpers[MOST_PARTS];
    /* If a thread cannot be started, the others do its share. */
    while (started + 1 < threads && !pthread_create(&helpers[started], NULL, drain, &work)) started++;
    drain(&work);
    while (started) pthread_join(helpers[--started], NULL);
}
