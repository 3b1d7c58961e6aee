/*
 * Public warnings for an LTE eNB stack. docs/enb.md is the guide.
 *
 * The library listens for the Tocsin agent, and tells the stack what to add to each
 * subframe: a SIB1 that lists the warnings, their SI messages, and paging indications.
 * The stack sends what it has room for, and says what that was.
 *
 * C99 and POSIX. Any thread may make any call between start and stop. The calls for a
 * subframe do no I/O and allocate nothing. Each takes a null library or an unknown
 * cell as one with nothing to send, so a stack carries on if the start fails.
 */
#ifndef TOCSIN_ENB_H
#define TOCSIN_ENB_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

struct tocsin_enb;

/*
 * An encoded RRC message, or none if the length is 0. The library's are followed by
 * zeros up to 277 octets, the largest transport block, and stay as they are until 32
 * further subframes of the cell have been asked for.
 */
struct tocsin_enb_message {
	const uint8_t *octets;
	size_t length;
};

struct tocsin_enb_subframe {
	struct tocsin_enb_message sib1; /* goes in place of the stack's own */
	struct tocsin_enb_message si; /* goes to the SI-RNTI, with redundancy version 0 */
	struct tocsin_enb_message paging; /* goes to the P-RNTI; see tocsin_enb_merge */
};

enum tocsin_enb_part { TOCSIN_ENB_SIB1, TOCSIN_ENB_SI, TOCSIN_ENB_PAGING };

/*
 * Listens on "unix:PATH" or "tcp:IP:PORT", for 1 to 8 cells. Whoever can connect can
 * broadcast, so a Unix socket is open only to the stack's user and group.
 *
 * The lead, 10 to 1000 ms, is how long the agent has to decide on each 80 ms of air.
 * It delays every warning, and 40 is enough for an agent on the same board.
 *
 * Returns NULL, with errno set, if it cannot start.
 */
struct tocsin_enb *tocsin_enb_start(const char *address, unsigned cells, unsigned lead_ms);

/* Frees everything, the messages too. No other call may be running or follow. */
void tocsin_enb_stop(struct tocsin_enb *);

/*
 * Describes a cell, numbered from 0, by its own BCCH-DL-SCH messages: SIB1, and the SI
 * message that starts with SIB2. Both are copied. Call it again when either changes,
 * before the first subframe of the new SIB1.
 *
 * si_size is the length of the longest SI message that the MAC can fit in some
 * subframe of every SI window. The agent cuts warnings to that size.
 *
 * If it returns false, the cell sends no warnings and the agent raises an alarm.
 */
bool tocsin_enb_cell(struct tocsin_enb *, unsigned cell, uint32_t earfcn, size_t si_size,
	const uint8_t *sib1, size_t sib1_length, const uint8_t *sib2, size_t sib2_length);

/*
 * Says what a downlink subframe should carry. The tti is 10 × SFN + subframe, as on
 * air. This call is the library's clock: make it for every subframe that can carry a
 * broadcast. It may be repeated, and be up to 31 subframes out of order.
 *
 * An SI message is offered in each subframe of its window until it has been sent.
 */
struct tocsin_enb_subframe tocsin_enb_subframe(struct tocsin_enb *, unsigned cell, unsigned tti);

/*
 * Adds the indications to the stack's own PCCH message, which grows by one octet at
 * most. The result is also the subframe's paging from then on.
 *
 * With nothing to add it returns the message given. So it does for one that it cannot
 * parse, and the agent raises an alarm. The subframe then has no paging of the library's.
 */
struct tocsin_enb_message tocsin_enb_merge(struct tocsin_enb *, unsigned cell, unsigned tti,
	const uint8_t *paging, size_t length);

/*
 * Says that a part of a subframe has its grant. What is never named here counts as
 * lost, and is sent again. It is ignored for a part that the subframe does not have.
 */
void tocsin_enb_sent(struct tocsin_enb *, unsigned cell, unsigned tti, enum tocsin_enb_part);

#ifdef __cplusplus
}
#endif

#endif
