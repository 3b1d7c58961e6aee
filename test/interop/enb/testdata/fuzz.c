/*
 * What must hold of the library's RRC code for any octets at all.
 *
 * By itself it tries mutations of the hex lines on its standard input. For guidance
 * by coverage, build it with clang -DLIBFUZZER -fsanitize=fuzzer,address,undefined.
 */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tocsin_rrc.h"

enum { ROOM = TOCSIN_RRC_MESSAGE };

static unsigned long sib1s, sib2s, pagings; /* that could be read */

static int bit(const uint8_t *octets, size_t at)
{
	return octets[at / 8] >> (7 - at % 8) & 1;
}

static void assert_padded(const uint8_t out[ROOM], size_t length)
{
	assert(length > 0 && length <= ROOM);
	while (length < ROOM)
		assert(out[length++] == 0);
}

static void check_sib1(const uint8_t *octets, size_t length)
{
	static const struct { uint8_t list[3]; size_t bits; } cases[] = {
		{ { 0, 0, 0 }, 0 }, { { 12, 0, 0 }, 13 }, { { 0, 11, 0 }, 21 }, { { 10, 0, 12 }, 34 }, { { 10, 11, 12 }, 39 },
	};
	const size_t added = cases[length % 5].bits;
	struct tocsin_sib1 s, again;
	uint8_t out[ROOM];

	if (!tocsin_read_sib1(&s, octets, length))
		return;
	sib1s++;

	const size_t size = tocsin_splice_sib1(out, &s, cases[length % 5].list, 8u << length % 7);

	assert_padded(out, size);
	assert(size == (s.end + added + 7) / 8);
	for (size_t at = 0; at < s.end; at++)
		if (at < s.count_at || at >= s.count_at + 5)
			assert(bit(octets, at) == bit(out, at < s.list_end ? at : at + added));
	assert(tocsin_read_sib1(&again, out, size) == (added == 0)); /* no SIB is ever listed twice */
}

static void check_sib2(const uint8_t *octets, size_t length)
{
	struct tocsin_sib2 s;

	if (!tocsin_read_sib2(&s, octets, length))
		return;
	sib2s++;
	assert(s.paging_cycle >= 32 && s.paging_cycle <= 256);
	assert(s.nb >= s.paging_cycle / 32 && s.nb <= 4 * s.paging_cycle);
}

static void check_paging(const uint8_t *octets, size_t length)
{
	uint8_t plain[ROOM], cmas[ROOM], both[ROOM], again[ROOM];
	const size_t size = tocsin_merge_paging(both, octets, length, true, true);
	size_t changed = 0;

	if (size == 0)
		return;
	pagings++;
	assert_padded(both, size);
	assert(size <= (length > 0 ? length + 1 : 2));

	/* Only bits are set: two indications, and the two extensions that lead to one of them. */
	assert(tocsin_merge_paging(plain, octets, length, false, false) > 0);
	for (size_t at = 0; at < 8 * size; at++) {
		assert(bit(plain, at) <= bit(both, at));
		assert(!bit(plain, at) || bit(octets, at));
		changed += bit(plain, at) != bit(both, at);
	}
	assert(changed <= 4);

	/* It makes no difference in how many steps they are added. */
	assert(tocsin_merge_paging(cmas, octets, length, false, true) == size);
	assert(tocsin_merge_paging(again, cmas, size, true, false) == size && memcmp(again, both, ROOM) == 0);
	assert(tocsin_merge_paging(again, both, size, true, true) == size && memcmp(again, both, ROOM) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *octets, size_t length)
{
	check_sib1(octets, length);
	check_sib2(octets, length);
	check_paging(octets, length);
	return 0;
}

#ifndef LIBFUZZER
static void try_mutation(const uint8_t *seed, size_t length)
{
	const size_t size = rand() % 4 ? length + rand() % 8 : (size_t)rand() % (rand() % 2 ? length + 1 : ROOM + 8);
	uint8_t *octets = malloc(size);

	for (size_t i = 0; i < size; i++)
		octets[i] = i < length ? seed[i] : rand();
	for (int flips = rand() % 6; size > 0 && flips > 0; flips--)
		octets[rand() % (size < length ? size : length)] ^= 1 << rand() % 8;
	LLVMFuzzerTestOneInput(octets, size);
	free(octets);
}

int main(void)
{
	for (char line[2 * ROOM + 2]; fgets(line, sizeof line, stdin) != NULL;) {
		const size_t length = strlen(line) / 2;
		uint8_t seed[ROOM];

		for (size_t i = 0; i < length; i++)
			sscanf(line + 2 * i, "%2hhx", seed + i);
		for (int i = 0; i < 2000; i++)
			try_mutation(seed, length);
	}
	printf("%lu %lu %lu\n", sib1s, sib2s, pagings);
	return 0;
}
#endif
