/* As much of unaligned PER (X.691) as the RRC code needs. */
#ifndef TOCSIN_PER_H
#define TOCSIN_PER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Positions are in bits. After a failure a reader gives zeros, so that it is checked only at the end. */
struct reader {
	const uint8_t *octets;
	size_t at, end;
	bool failed;
};

static inline void require(struct reader *r, bool condition)
{
	r->failed |= !condition;
}

static inline void skip(struct reader *r, size_t bits)
{
	require(r, bits <= r->end - r->at);
	if (!r->failed)
		r->at += bits;
}

/* Takes up to 32 bits. */
static inline uint32_t get(struct reader *r, unsigned bits)
{
	uint64_t value = 0;
	size_t octet = r->at / 8;

	skip(r, bits);
	if (r->failed)
		return 0;
	for (; octet * 8 < r->at; octet++)
		value = value << 8 | r->octets[octet];
	return (uint32_t)(value >> (octet * 8 - r->at) & ((UINT64_C(1) << bits) - 1));
}

/* A field that has fewer values than its bits could hold. */
static inline uint32_t get_below(struct reader *r, unsigned bits, uint32_t values)
{
	const uint32_t value = get(r, bits);

	require(r, value < values);
	return r->failed ? 0 : value;
}

/* A normally small number (11.6). No RRC type has the 64 extensions that need the long form. */
static inline uint32_t get_small(struct reader *r)
{
	return get_below(r, 7, 64);
}

/* An open type or an OCTET STRING (11.2, 11.9). Nothing here is long enough for fragments. */
static inline struct reader get_octets(struct reader *r)
{
	const size_t length = get(r, 1) ? get_below(r, 15, 1 << 14) : get(r, 7), from = r->at;

	skip(r, 8 * length);
	return (struct reader){ r->octets, from, r->at, r->failed };
}

static inline void skip_octets(struct reader *r)
{
	get_octets(r);
}

/* The extension additions of a SEQUENCE (19.7 to 19.9). */
static inline void skip_additions(struct reader *r)
{
	uint32_t present = 0;

	for (uint32_t n = get_small(r) + 1; n > 0; n--)
		present += get(r, 1);
	for (; present > 0; present--)
		skip_octets(r);
}

/* It writes into zeroed octets, for which the caller has made sure of the room. */
struct writer {
	uint8_t *octets;
	size_t at;
};

/* Puts 1 to 8 bits. */
static inline void put(struct writer *w, unsigned bits, uint32_t value)
{
	const unsigned used = (unsigned)(w->at % 8);
	const uint32_t pair = value << (16 - used - bits);

	w->octets[w->at / 8] |= (uint8_t)(pair >> 8);
	if (used + bits > 8)
		w->octets[w->at / 8 + 1] |= (uint8_t)pair;
	w->at += bits;
}

static inline void copy(struct writer *w, const uint8_t *octets, size_t from, size_t to)
{
	for (struct reader r = { octets, from, to, false }; r.at < to;) {
		const unsigned bits = to - r.at < 8 ? (unsigned)(to - r.at) : 8;

		put(w, bits, get(&r, bits));
	}
}

#endif
