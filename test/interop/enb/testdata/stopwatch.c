/*
 * Times a program's calls to the library, which the linker's --wrap brings here. At the
 * exit it prints their number, and the mean, the 99th and 99.9th percentiles and the longest
 * in nanoseconds.
 */
#define _POSIX_C_SOURCE 200809L
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "tocsin_enb.h"

enum { MAX_CALLS = 1 << 22 };

static long durations[MAX_CALLS], calls;

static long now(void)
{
	struct timespec t;

	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec * 1000000000 + t.tv_nsec;
}

static void record(long start)
{
	const long duration = now() - start, call = __atomic_fetch_add(&calls, 1, __ATOMIC_RELAXED);

	durations[call % MAX_CALLS] = duration;
}

struct tocsin_enb_subframe __real_tocsin_enb_subframe(struct tocsin_enb *, unsigned, unsigned);
struct tocsin_enb_message __real_tocsin_enb_merge(struct tocsin_enb *, unsigned, unsigned, const uint8_t *, size_t);
void __real_tocsin_enb_sent(struct tocsin_enb *, unsigned, unsigned, enum tocsin_enb_part);

struct tocsin_enb_subframe __wrap_tocsin_enb_subframe(struct tocsin_enb *enb, unsigned cell, unsigned tti)
{
	const long start = now();
	const struct tocsin_enb_subframe subframe = __real_tocsin_enb_subframe(enb, cell, tti);

	record(start);
	return subframe;
}

struct tocsin_enb_message __wrap_tocsin_enb_merge(struct tocsin_enb *enb, unsigned cell, unsigned tti, const uint8_t *paging, size_t length)
{
	const long start = now();
	const struct tocsin_enb_message message = __real_tocsin_enb_merge(enb, cell, tti, paging, length);

	record(start);
	return message;
}

void __wrap_tocsin_enb_sent(struct tocsin_enb *enb, unsigned cell, unsigned tti, enum tocsin_enb_part part)
{
	const long start = now();

	__real_tocsin_enb_sent(enb, cell, tti, part);
	record(start);
}

static int compare(const void *a, const void *b)
{
	return (*(const long *)a > *(const long *)b) - (*(const long *)a < *(const long *)b);
}

__attribute__((destructor)) static void report(void)
{
	const long n = calls < MAX_CALLS ? calls : MAX_CALLS;
	long sum = 0;

	qsort(durations, n, sizeof *durations, compare);
	for (long i = 0; i < n; i++)
		sum += durations[i];
	if (n > 0)
		fprintf(stderr, "%ld %ld %ld %ld %ld\n", n, sum / n, durations[n - 1 - n / 100], durations[n - 1 - n / 1000], durations[n - 1]);
}
