/*
 * A model eNB stack on the library: a MAC with little room, and a PHY on another
 * thread that reads the library's buffers up to two frames later.
 *
 *     stack ADDRESS CELL PRB TDD_CONFIG T NB
 *
 * The air goes to standard output, as GSMTAP datagrams after a 16-bit length. Lines on
 * standard input direct it, and it ends with them. It answers each with an empty
 * datagram, which follows all the air that it had scheduled:
 *
 *     cell EARFCN SI_SIZE SIB1 SIB2    describe the cell; the messages are in hex
 *     page HEX                         page with this in one occasion in four
 *     speed TIMES                      run the clock; 0 stops it
 *     jump SUBFRAMES                   move the clock on
 *     lose N                           lose one grant in N, at random
 *     deafen N                         lose the paging of each frame that is a multiple of N
 *     drop FIRST COUNT                 lose these copies of the library's SIB1, counted from 0
 *     answer                           only answer
 */
#define _POSIX_C_SOURCE 200809L
#include <assert.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "mac.h"
#include "tocsin_enb.h"

enum { BLOCK = 277, LEAD_MS = 320, BCCH = 5, PCCH = 6, TTIS = 10240 };

struct own {
	size_t length;
	uint8_t octets[BLOCK];
};

struct grant {
	uint32_t subframe;
	enum tocsin_enb_part part;
	size_t size;
	const uint8_t *theirs; /* in the library, or else */
	struct own own;
};

struct frame {
	int count; /* -1 ends the PHY */
	struct grant grants[30];
};

static struct tocsin_enb *enb;
static int cell, prb, tdd_config, cycle, nb;
static struct own sib1, next_sib1, sib2, paging;
static uint32_t subframe = 10000; /* just before the SFN wraps */
static unsigned lose, deafen, copies, first_dropped, dropped;
static double speed;

static struct frame on_air;
static sem_t phy_idle, phy_due;

/* ---- Time ---- */

static long long slept_ns;

/*
 * The library is built with this for clock_gettime. It counts only the time that the
 * stack meant to sleep, so that a busy machine is never taken for a stalled stack.
 */
int stack_clock(clockid_t unused, struct timespec *t)
{
	const long long ns = __atomic_load_n(&slept_ns, __ATOMIC_RELAXED);

	(void)unused;
	*t = (struct timespec){ ns / 1000000000, ns % 1000000000 };
	return 0;
}

static void sleep_ns(long ns)
{
	nanosleep(&(struct timespec){ 0, ns }, NULL);
	__atomic_fetch_add(&slept_ns, ns, __ATOMIC_RELAXED);
}

/* ---- PHY ---- */

static void transmit(const struct grant *g)
{
	const struct tocsin_enb_subframe again = tocsin_enb_subframe(enb, cell, g->subframe % TTIS);
	const struct tocsin_enb_message parts[] = { again.sib1, again.si, again.paging };
	const uint32_t frame = g->subframe / 10;
	const uint8_t header[] = {
		(16 + g->size) >> 8, 16 + g->size, 2, 4, 0x0d, 0, 0, 1, 0, 0, frame >> 24, frame >> 16, frame >> 8, frame,
		g->part == TOCSIN_ENB_PAGING ? PCCH : BCCH, 0, g->subframe % 10, 0,
	};

	assert(parts[g->part].octets == g->theirs && parts[g->part].length <= g->size);
	fwrite(header, sizeof header, 1, stdout);
	fwrite(g->theirs != NULL ? g->theirs : g->own.octets, g->size, 1, stdout);
}

static void *phy(void *unused)
{
	for (sem_wait(&phy_due); on_air.count >= 0; sem_wait(&phy_due)) {
		for (int i = 0; i < on_air.count; i++)
			transmit(&on_air.grants[i]);
		fflush(stdout);
		sem_post(&phy_idle);
	}
	return unused;
}

static void hand_to_phy(const struct frame *f)
{
	sem_wait(&phy_idle);
	on_air.count = f->count;
	for (int i = 0; i < f->count; i++)
		on_air.grants[i] = f->grants[i];
	sem_post(&phy_due);
}

/* ---- MAC ---- */

/* TS 36.304 7.1, 7.2, from the handsets' side. */
static bool is_paging_occasion(unsigned tti)
{
	static const int patterns[2][5][4] = {
		{ [1] = { 9 }, [2] = { 4, 9 }, [4] = { 0, 4, 5, 9 } },
		{ [1] = { 0 }, [2] = { 0, 5 }, [4] = { 0, 1, 5, 6 } },
	};
	const int n = nb < cycle ? nb : cycle, ns = nb > cycle ? nb / cycle : 1;

	for (int id = 0; id < nb; id++)
		if ((int)tti / 10 % cycle == cycle / n * (id % n) && (int)tti % 10 == patterns[tdd_config >= 0][ns][id / n % ns])
			return true;
	return false;
}

/* Sends the library's message if there is one, and else the stack's own, if any. */
static void grant(struct frame *f, struct room *room, enum tocsin_enb_part part, struct tocsin_enb_message theirs, const struct own *own)
{
	const size_t length = theirs.length > 0 ? theirs.length : own->length;
	const size_t size = length == 0 || (lose > 0 && rand() % lose == 0) ? 0 : take(room, length);

	if (size > 0) {
		f->grants[f->count++] = (struct grant){ subframe, part, size, theirs.octets, *own };
		tocsin_enb_sent(enb, cell, subframe % TTIS, part);
	}
}

static bool drops_sib1(void)
{
	const unsigned copy = copies++;

	return copy >= first_dropped && copy - first_dropped < dropped;
}

static void schedule(struct frame *f)
{
	static const struct own none;
	const unsigned tti = subframe % TTIS;
	struct room room = room_in(prb, tdd_config, tti);

	if (tti % 80 == 5)
		sib1 = next_sib1;
	if (direction(tdd_config, tti) == 'U')
		return;
	if (rand() % 16 == 0) /* another worker is ahead of this one */
		tocsin_enb_subframe(enb, cell, (tti + 1) % TTIS);

	struct tocsin_enb_subframe sf = tocsin_enb_subframe(enb, cell, tti);
	const bool occasion = is_paging_occasion(tti), pages = occasion && paging.length > 0 && rand() % 4 == 0;

	assert((sf.paging.length == 0 || occasion) && (sf.sib1.length == 0 || tti % 20 == 5));
	if (tti % 20 == 5 && (sf.sib1.length == 0 || !drops_sib1()))
		grant(f, &room, TOCSIN_ENB_SIB1, sf.sib1, &sib1);
	if (pages) {
		sf.paging = tocsin_enb_merge(enb, cell, tti, paging.octets, paging.length);
		if (sf.paging.octets == paging.octets)
			sf.paging = (struct tocsin_enb_message){ NULL, 0 };
	}
	if (deafen == 0 || tti / 10 % deafen != 0)
		grant(f, &room, TOCSIN_ENB_PAGING, sf.paging, pages ? &paging : &none);
	grant(f, &room, TOCSIN_ENB_SI, sf.si, &none);
}

/* ---- Direction ---- */

static void read_hex(struct own *own, const char *hex)
{
	*own = (struct own){ .length = strlen(hex) / 2 };
	for (size_t i = 0; i < own->length; i++)
		sscanf(hex + 2 * i, "%2hhx", own->octets + i);
}

static void obey(const char *line)
{
	char first[2 * BLOCK + 1], second[sizeof first];
	unsigned n, size;

	hand_to_phy(&(struct frame){ .count = 0 }); /* so that it has sent all, and asks for nothing from before a jump */
	if (sscanf(line, "cell %u %u %554s %554s", &n, &size, first, second) == 4) {
		read_hex(&next_sib1, first);
		read_hex(&sib2, second);
		tocsin_enb_cell(enb, cell, n, size, next_sib1.octets, next_sib1.length, sib2.octets, sib2.length);
	} else if (sscanf(line, "page %554s", first) == 1) {
		read_hex(&paging, first);
	} else if (sscanf(line, "drop %u %u", &first_dropped, &dropped) == 2) {
		copies = 0;
	} else if (sscanf(line, "jump %u", &n) == 1) {
		subframe += n;
	} else if (sscanf(line, "speed %lf", &speed) + sscanf(line, "lose %u", &lose) + sscanf(line, "deafen %u", &deafen) != 1) {
		assert(strcmp(line, "answer\n") == 0);
	}
	fwrite(&(uint16_t){ 0 }, sizeof(uint16_t), 1, stdout);
	fflush(stdout);
}

/* Obeys what has come, and waits for the next frame. It never hurries to catch up. */
static bool await_frame(void)
{
	char line[2048];

	do {
		while (poll(&(struct pollfd){ 0, POLLIN, 0 }, 1, 0) > 0) {
			if (fgets(line, sizeof line, stdin) == NULL)
				return false;
			obey(line);
		}
		sleep_ns((long)(speed > 0 ? 1e7 / speed : 5e7));
	} while (speed == 0);
	return true;
}

int main(int argc, char **argv)
{
	static struct frame frame;
	pthread_t phy_thread;

	if (argc != 7 || (enb = tocsin_enb_start(argv[1], atoi(argv[2]) + 1, LEAD_MS)) == NULL) {
		perror("stack");
		return 2;
	}
	cell = atoi(argv[2]);
	prb = atoi(argv[3]);
	tdd_config = atoi(argv[4]);
	cycle = atoi(argv[5]);
	nb = atoi(argv[6]);
	setvbuf(stdin, NULL, _IONBF, 0);
	sem_init(&phy_idle, 0, 1);
	sem_init(&phy_due, 0, 0);
	pthread_create(&phy_thread, NULL, phy, NULL);
	while (await_frame()) {
		frame.count = 0;
		for (int i = 0; i < 10; i++, subframe++)
			schedule(&frame);
		hand_to_phy(&frame);
	}
	frame.count = -1;
	hand_to_phy(&frame);
	pthread_join(phy_thread, NULL);
	tocsin_enb_stop(enb);
	return 0;
}
