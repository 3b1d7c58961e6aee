/*
 * The three RRC messages that the library reads or changes (TS 36.331 6.2.2, 6.3),
 * in unaligned PER. A stack does not include this.
 *
 * Each is read only as far as the last field that matters here. Whatever follows is
 * carried over bit for bit, which is how extensions of any release survive.
 */
#ifndef TOCSIN_RRC_H
#define TOCSIN_RRC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
	TOCSIN_RRC_MESSAGE = 277, /* octets in the largest broadcast block (TS 36.331 5.2.1.1) */
	TOCSIN_RRC_SI_MESSAGES = 32, /* maxSI-Message */
	TOCSIN_RRC_PLACES = 3 /* entries that warnings add to schedulingInfoList */
};

struct tocsin_sib1 {
	uint8_t plmn_count, plmns[6][3]; /* as in TS 24.008 */
	uint16_t tac;
	uint32_t eci;
	uint8_t own_messages, si_window;
	uint16_t own_periods[TOCSIN_RRC_SI_MESSAGES];
	bool tdd;
	uint8_t tdd_config;

	uint8_t octets[TOCSIN_RRC_MESSAGE];
	size_t count_at, list_end, end; /* in bits: schedulingInfoList, and the message */
};

struct tocsin_sib2 {
	uint16_t paging_cycle, nb; /* T and nB */
};

/* Also fails for a SIB1 that lists a warning SIB itself, or has no room to list three. */
bool tocsin_read_sib1(struct tocsin_sib1 *, const uint8_t *octets, size_t length);

/*
 * Fails the reader if schedulingInfoList may not grow. The windows of
 * schedulingInfoListExt and posSchedulingInfoList follow that list's (5.2.3), so
 * handsets would look for them in the wrong place, and schedulingInfoList-v12j0 must
 * have as many entries as it has.
 */
struct reader;
void tocsin_check_sib1_extensions(struct reader *);

/* Takes the SystemInformation message that starts with SIB2. */
bool tocsin_read_sib2(struct tocsin_sib2 *, const uint8_t *octets, size_t length);

/*
 * Each of these fills all of out, with zeros after the message, and returns the
 * message's length. It returns 0 for what it cannot read or encode.
 */

/* The list has SIB numbers, and 0 for an entry that maps none. The period is in frames. */
size_t tocsin_splice_sib1(uint8_t out[TOCSIN_RRC_MESSAGE], const struct tocsin_sib1 *,
	const uint8_t list[TOCSIN_RRC_PLACES], unsigned period);

/* With a length of 0, it makes a message that pages nobody. */
size_t tocsin_merge_paging(uint8_t out[TOCSIN_RRC_MESSAGE], const uint8_t *octets, size_t length,
	bool etws, bool cmas);

#endif
