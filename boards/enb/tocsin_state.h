/* What the stack's calls and the library's thread share. A stack does not include this. */
#ifndef TOCSIN_STATE_H
#define TOCSIN_STATE_H

#include <pthread.h>

#include "tocsin_enb.h"
#include "tocsin_modem.h"
#include "tocsin_rrc.h"

enum {
	RECENT = 32, /* subframes whose answers are kept */
	PERIOD = 80, /* subframes for which SIB1 stays the same (TS 36.331 5.2.1.2) */
	PERIOD_START = 5 /* the subframe of its first copy */
};

/* Subframes count on through the SFN's wrap. */
typedef uint64_t subframe_t;

struct block {
	size_t length;
	uint8_t octets[TOCSIN_RRC_MESSAGE];
};

struct answer {
	subframe_t subframe;
	uint8_t indications;
	struct block sib1, si, paging;
};

struct cell {
	struct tocsin_sib1 own;
	uint8_t unreadable; /* tm_unreadable bits */
	subframe_t bad_paging_at;
	size_t sib1_fits; /* the length of our last SIB1, if it went out */

	subframe_t now; /* the latest asked for; 0 before the first */
	bool ticking;
	struct answer recent[RECENT]; /* a ring, in the order of asking */
	unsigned newest;

	struct period {
		subframe_t start;
		bool lists, sib1_sent;
		struct block sib1;
		bool paged[PERIOD];
	} period;
};

struct tocsin_enb {
	unsigned cell_count, lead;
	int listener;
	char *socket_path; /* to remove at the end */
	pthread_t thread;

	/* Guards the rest. It is never held during I/O, and passes on its waiters' priority. */
	pthread_mutex_t lock;
	bool stopping;
	struct tm_modem modem;
	struct cell cells[TM_LTE_CELLS];
};

/* Sets the listener and its path, or returns false with errno set. */
bool tocsin_listen(struct tocsin_enb *, const char *address);

/* Makes a socket one that never blocks, and that the stack's child processes do not get. */
bool tocsin_detach(int socket);

#endif
