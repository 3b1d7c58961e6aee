/*
 * The modem's side of the Tocsin modem protocol, versions 1 and 2, which
 * docs/modem-protocol.md specifies.
 *
 * C99, with no allocation, no static state, no clock and no I/O: it needs only
 * memcpy, memmove and memset. Compile the .c files into the firmware, keep one
 * struct tm_modem, and call the functions below from one context at a time.
 *
 * The link code feeds it frames. The radio code asks it what to send, as each
 * block or subframe comes up.
 */
#ifndef TOCSIN_MODEM_H
#define TOCSIN_MODEM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/*
 * Sizes to set for the product, alike in every file that includes this one. With
 * no cells of a technology, its .c file may be left out.
 */
#ifndef TM_GSM_CELLS
#define TM_GSM_CELLS 1
#endif
#ifndef TM_LTE_CELLS
#define TM_LTE_CELLS 1
#endif
#ifndef TM_UMTS_CELLS
#define TM_UMTS_CELLS 0
#endif
#ifndef TM_PAGES /* waiting on a channel: 2, plus the most slots of an underflow */
#define TM_PAGES 2
#endif
#ifndef TM_PLANS /* held for a cell: 3, plus one for each whole 80 ms of lead */
#define TM_PLANS 3
#endif
#ifndef TM_OCCASIONS /* held for a UMTS cell: 3, plus one for each whole CTCH period of lead */
#define TM_OCCASIONS 4
#endif
#ifndef TM_BACKLOG /* octets of messages that wait for the host */
#define TM_BACKLOG 1024
#endif

/* Sizes that the protocol fixes. */
#define TM_FRAME 320
#define TM_BLOCK 23
#define TM_PAGE 88
#define TM_NOTIFICATION 56
#define TM_DEDICATED 60
#define TM_SI_MESSAGE 277
#define TM_PLACES 3 /* SI messages that warnings add to SIB1's list */
#define TM_OWN_MESSAGES 32 /* the most entries in that list */
#define TM_UNKNOWN_EARFCN UINT32_MAX
#define TM_FACH_BLOCK 21
#define TM_FACH_BLOCKS 8 /* the most in a CTCH occasion */
#define TM_ETWS_MESSAGE 8
#define TM_ATTENTION '!' /* on a socket, in place of an interrupt */

enum tm_capability { TM_EXTENDED_CBCH = 1, TM_TDD = 2 };
enum tm_indication { TM_ETWS = 1, TM_CMAS = 2 };
enum tm_unreadable { TM_UNREADABLE_SIB1 = 1, TM_UNREADABLE_SIB2 = 2, TM_UNREADABLE_PAGING = 4 };

/* What the host believes of a cell. */
struct tm_gsm_settings {
	uint16_t arfcn;
	bool cbch, extended, combined;
	uint8_t timeslots, grant_blocks, paging_multiframes;
};

struct tm_lte_settings {
	uint32_t earfcn, eci;
	uint16_t tac, si_period, paging_cycle, nb;
	uint8_t own_messages, si_window, tdd_config, plmn_count;
	bool tdd;
	uint8_t plmns[6][3];
};

struct tm_umts_settings {
	uint16_t uarfcn;
	uint16_t period; /* N of TS 25.331 8.5.16 */
	uint8_t offset; /* K */
	uint8_t blocks; /* the most in an occasion */
};

/* A UMTS primary notification. */
struct tm_etws {
	uint16_t identifier, serial, warning_type;
	uint8_t paging[TM_ETWS_MESSAGE]; /* PAGING TYPE 1, with no paging record */
	uint8_t change[TM_ETWS_MESSAGE]; /* SYSTEM INFORMATION CHANGE INDICATION, with MIB value tag 1 */
};

/* What an LTE cell really is, for version 2. */
struct tm_lte_description {
	struct tm_lte_settings settings; /* but for si_period, which the host chooses */
	uint16_t own_periods[TM_OWN_MESSAGES]; /* si-Periodicity of each own SI message, in frames */
	uint16_t si_size; /* octets of the largest SI message that some subframe of each window carries */
};

struct tm_config {
	const char *firmware; /* a name of up to 64 octets */
	uint8_t gsm_cells, lte_cells; /* at most TM_GSM_CELLS and TM_LTE_CELLS */
	uint16_t capabilities;

	/*
	 * Say whether the settings are the cell's real ones. If they are not, the cell
	 * stays down: the host would time its warnings for windows that no handset reads.
	 * After tm_offer_version_2, lte_agrees is not called and may be NULL.
	 */
	bool (*gsm_agrees)(void *user, uint8_t cell, const struct tm_gsm_settings *);
	bool (*lte_agrees)(void *user, uint8_t cell, const struct tm_lte_settings *);
	void *user;
};

/* The rest of the types are private. They are here so that they can be static. */

enum tm_phase { TM_CLOSED, TM_MISMATCH, TM_WAITING, TM_UP };

struct tm_page {
	bool used, schedule;
	uint32_t frame;
	uint8_t octets[TM_PAGE];
};

struct tm_cbch {
	struct tm_page waiting[TM_PAGES], current;
	uint8_t blocks_sent;
	bool seen; /* last_slot is good */
	uint32_t last_slot;
};

struct tm_gsm_cell {
	enum tm_phase phase;
	struct tm_gsm_settings settings;
	struct tm_cbch channels[2];

	bool primary, primary_confirmed, dedicated_taken;
	uint8_t tag, paging[4][TM_BLOCK], dedicated[TM_DEDICATED];
	uint8_t segment[4][9][9]; /* the next for each timeslot, multiframe and block */
};

struct tm_standing {
	uint8_t list[TM_PLACES], paging;
};

struct tm_si {
	uint8_t place, subframe, first, last;
	bool sent;
	uint16_t length;
	uint8_t octets[TM_SI_MESSAGE];
};

struct tm_plan {
	uint32_t frame;
	struct tm_standing standing;
	uint8_t si_count;
	struct tm_si si[TM_PLACES];
};

struct tm_losses {
	bool all, sib1;
	uint8_t occasions[10]; /* a bit for each subframe of the period */
};

struct tm_lte_cell {
	enum tm_phase phase;
	struct tm_plan plans[TM_PLANS]; /* a ring: count whole ones, then one being given */
	uint8_t first, count;
	bool running; /* the first plan */
	struct tm_losses lost;
	struct tm_lte_settings believed; /* by the host; in version 2, only si_period */
	bool seen; /* period is good */
	uint32_t period;
	struct tm_standing standing, next; /* of this period, and of the next if it has no plan */
};

struct tm_lte_stack {
	bool works, described;
	uint8_t unreadable;
	struct tm_lte_description description;
};

struct tm_occasion {
	uint32_t frame;
	uint8_t count, blocks[TM_FACH_BLOCKS * TM_FACH_BLOCK];
};

struct tm_umts_cell {
	enum tm_phase phase;
	struct tm_umts_settings settings;
	struct tm_occasion held[TM_OCCASIONS]; /* a ring */
	uint8_t first, count;
	bool sending; /* the first */
	bool seen; /* passed is good */
	uint32_t passed;

	bool warning, given, confirmed, dedicated_taken;
	uint8_t tag;
	struct tm_etws etws;
};

struct tm_modem {
	struct tm_config config;
	uint8_t newest_version;
#if TM_GSM_CELLS > 0
	bool gsm_radio[TM_GSM_CELLS];
#endif
#if TM_LTE_CELLS > 0
	struct tm_lte_stack lte_stack[TM_LTE_CELLS];
#endif
#if TM_UMTS_CELLS > 0
	struct {
		uint8_t cells;
		bool (*agrees)(void *user, uint8_t cell, const struct tm_umts_settings *);
		bool radio[TM_UMTS_CELLS];
	} umts;
#endif

	struct {
		uint32_t id, heard_ms;
		uint8_t version; /* 0 before the hello */
		bool overflowed;
		uint8_t sent, received;
		size_t in_flight, waiting;
		uint8_t backlog[TM_BACKLOG];
#if TM_GSM_CELLS > 0
		struct tm_gsm_cell gsm[TM_GSM_CELLS];
#endif
#if TM_LTE_CELLS > 0
		struct tm_lte_cell lte[TM_LTE_CELLS];
#endif
#if TM_UMTS_CELLS > 0
		struct tm_umts_cell umts[TM_UMTS_CELLS];
#endif
	} session;
};

/* ---- The link ---- */

/* Starts with no session, and with every cell's radio down. */
void tm_init(struct tm_modem *, const struct tm_config *);

/*
 * Call straight after tm_init. Each LTE cell then stays down until tm_lte_describe
 * has described it. A host of version 1 is still served, through the same calls.
 */
void tm_offer_version_2(struct tm_modem *);

/* After each transfer: take the host's frame, then load the one for the next. */
void tm_take(struct tm_modem *, const uint8_t frame[TM_FRAME], uint32_t now_ms);
void tm_load(struct tm_modem *, uint8_t frame[TM_FRAME]);

/* The level for the interrupt line. Set it after any call that is not const. */
bool tm_pending(const struct tm_modem *);

/* Call at least once a second. It ends the session of a host that has died. */
void tm_watchdog(struct tm_modem *, uint32_t now_ms);

/* Drops every warning. Call it when a socket closes. */
void tm_end_session(struct tm_modem *);

/* ---- GSM. Frames are TDMA frame numbers. ---- */

void tm_gsm_radio(struct tm_modem *, uint8_t cell, bool works);

/* Call once a multiframe, one lead before its CBCH block, with any frame of it. */
void tm_gsm_tick(struct tm_modem *, uint8_t cell, uint32_t frame);

/*
 * Fills in the CBCH block of the frame's multiframe: part of a page, or else the
 * null block. Once the block is out, or has failed, call tm_gsm_cbch_done.
 */
void tm_gsm_cbch(struct tm_modem *, uint8_t cell, uint32_t frame, uint8_t block[TM_BLOCK]);
void tm_gsm_cbch_done(struct tm_modem *, uint8_t cell, uint32_t frame, bool sent);

/*
 * Call for the first frame of each block of each CCCH (0 to 3). If it returns a
 * block, that goes out in place of ordinary paging. The first such block tells the
 * host that the notification is on air, so a radio that cannot send must say so with
 * tm_gsm_radio.
 */
const uint8_t *tm_gsm_paging(struct tm_modem *, uint8_t cell, uint8_t ccch, uint32_t frame);

/* Returns, once for each notification, TM_DEDICATED octets for the handsets in a call. */
const uint8_t *tm_gsm_dedicated(struct tm_modem *, uint8_t cell);

/* Sends a CBCH load indication of 1 to 15 slots. Most modems never need to. */
void tm_gsm_load(struct tm_modem *, uint8_t cell, uint8_t channel, bool overflow, uint8_t slots);

/* ---- LTE. Frames count on through the SFN's wrap, so that SFN is frame % 1024. ---- */

void tm_lte_radio(struct tm_modem *, uint8_t cell, bool works);

/*
 * Gives a cell's real settings, at any time. It returns false, and the cell stays
 * down, if TS 36.331 does not allow them. New settings restart a cell that is up.
 */
bool tm_lte_describe(struct tm_modem *, uint8_t cell, const struct tm_lte_description *);

/*
 * Says which of the stack's own messages could not be parsed, as tm_unreadable
 * bits; 0 is none. The host raises an alarm until the next call. SIB1 or SIB2
 * keeps the cell down.
 */
void tm_lte_unreadable(struct tm_modem *, uint8_t cell, uint8_t messages);

/* Call once for each frame that is a multiple of 8, one lead before tm_lte_period. */
void tm_lte_tick(struct tm_modem *, uint8_t cell, uint32_t frame);

/* Call for the same frames, just before building the SIB1 of their subframe 5. */
void tm_lte_period(struct tm_modem *, uint8_t cell, uint32_t frame);

/*
 * The TM_PLACES SIB numbers that SIB1 lists after the cell's own; 0 for none. The
 * list empties as soon as the cell or the session ends, but SIB1 must stay the
 * same for a whole period: copy the list just after tm_lte_period.
 */
const uint8_t *tm_lte_list(const struct tm_modem *, uint8_t cell);

/* The si-Periodicity of those entries, in frames. It is set whenever the list is not empty. */
uint16_t tm_lte_si_period(const struct tm_modem *, uint8_t cell);

/* The indications for every paging occasion, whether or not a handset is paged. */
uint8_t tm_lte_paging(const struct tm_modem *, uint8_t cell);

/* Whether any handset listens for paging in a subframe of a described cell. */
bool tm_lte_is_paging_occasion(const struct tm_modem *, uint8_t cell, uint32_t frame, uint8_t subframe);

/*
 * Returns the length of the SI message that may go in a subframe of a described
 * cell, or 0. It offers the message in each downlink subframe of its window but
 * SIB1's, until tm_lte_si_sent names one of them. A message that is never named so
 * is reported as lost.
 *
 * The octets are good only until the next call that is not const, and are not
 * padded: copy them, and fill the rest of the transport block with zeros.
 */
size_t tm_lte_si_due(const struct tm_modem *, uint8_t cell, uint32_t frame, uint8_t subframe, const uint8_t **octets);
void tm_lte_si_sent(struct tm_modem *, uint8_t cell, uint32_t frame, uint8_t subframe);

/*
 * In place of those two, for a radio that always has room: call it once for each
 * subframe. It returns each SI message in the subframe that the host chose, and
 * takes it as sent. The octets need the same care.
 */
size_t tm_lte_si(struct tm_modem *, uint8_t cell, uint32_t frame, uint8_t subframe, const uint8_t **octets);

/*
 * Say what of this period did not go out, before the next tm_lte_period: a paging
 * occasion's indications, every copy of SIB1, or something that cannot be named.
 * The host takes the last as the loss of the whole period.
 */
void tm_lte_paging_lost(struct tm_modem *, uint8_t cell, uint32_t frame, uint8_t subframe);
void tm_lte_sib1_lost(struct tm_modem *, uint8_t cell);
void tm_lte_lost(struct tm_modem *, uint8_t cell);

/* ---- UMTS. Frames count on through the SFN's wrap, so that SFN is frame % 4096. ---- */

/* Call straight after tm_init, for at most TM_UMTS_CELLS cells. agrees is as gsm_agrees. */
void tm_offer_umts(struct tm_modem *, uint8_t cells, bool (*agrees)(void *user, uint8_t cell, const struct tm_umts_settings *));

void tm_umts_radio(struct tm_modem *, uint8_t cell, bool works);

/* Call for every frame, one lead before it. The lead is at most 12 CTCH periods. */
void tm_umts_tick(struct tm_modem *, uint8_t cell, uint32_t frame);

/*
 * Call for every frame. It returns how many transport blocks of TM_FACH_BLOCK
 * octets go on the FACH in it, MAC header first. They are good until the next call
 * that is not const. Once they are out, or have failed, call tm_umts_blocks_done.
 */
size_t tm_umts_blocks(struct tm_modem *, uint8_t cell, uint32_t frame, const uint8_t **blocks);
void tm_umts_blocks_done(struct tm_modem *, uint8_t cell, bool sent);

/*
 * Call for every frame. While it returns a notification, page it in each frame with
 * every PICH indicator set, and call tm_umts_paged when that is out. Send its change
 * indication on the FACH's BCCH now and then, after adding 2 * (MIB value tag - 1)
 * to the first octet.
 */
const struct tm_etws *tm_umts_etws(struct tm_modem *, uint8_t cell);
void tm_umts_paged(struct tm_modem *, uint8_t cell);

/* Returns each notification once, for the stack to send to handsets in CELL_DCH (TS 25.331 8.1.17). */
const struct tm_etws *tm_umts_dedicated(struct tm_modem *, uint8_t cell);

#ifdef __cplusplus
}
#endif

#endif
