/*
 * A modem made of the reference in boards/firmware, for tests.
 *
 *     firmware SPEED DAMAGE
 *
 * It serves the listening socket on descriptor 3 as an SPI slave would, with each
 * frame loaded before the host's arrives, and damages one frame in DAMAGE each
 * way. The air goes to standard output, as GSMTAP datagrams after a 16-bit length.
 * On standard input, 'r' reboots, 'd' and 'u' take the radio down and up, and '.'
 * asks for an empty datagram.
 */
#define _POSIX_C_SOURCE 200809L
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "tocsin_modem.h"

enum { LISTENER = 3, LEAD_MS = 480, HYPERFRAME = 2715648 };
enum { PCH = 0x0105, CBCH = 0x010f, BCCH = 0x0d05, PCCH = 0x0d06 };
enum { FACH = 0x0b00, DCCH = 0x0c00, UMTS_PCCH = 0x0c04, BCCH_ON_FACH = 0x0c07 };

/* The GSM clock starts just before its wrap, and the others just before the SFN's. */
enum { FIRST_GSM = HYPERFRAME - 1000, FIRST_LTE = 1000, FIRST_UMTS = 3950 };

static struct tm_modem modem;
static struct tm_gsm_settings gsm[TM_GSM_CELLS];
static struct tm_lte_settings lte[TM_LTE_CELLS];
static struct tm_umts_settings umts[TM_UMTS_CELLS];
static uint8_t loaded[TM_FRAME];
static int host = -1, damage;

static uint32_t now_ms(void)
{
	struct timespec t;

	clock_gettime(CLOCK_MONOTONIC, &t);
	return (uint32_t)(t.tv_sec * 1000 + t.tv_nsec / 1000000);
}

static bool gsm_agrees(void *user, uint8_t cell, const struct tm_gsm_settings *s)
{
	(void)user;
	gsm[cell] = *s;
	return true;
}

static bool lte_agrees(void *user, uint8_t cell, const struct tm_lte_settings *s)
{
	(void)user;
	if (s->nb == 0 || s->paging_cycle == 0 || s->tac != 1 || s->eci >> 8 != 411 || memcmp(s->plmns, "\x00\xf1\x10", 3))
		return false;
	lte[cell] = *s;
	return true;
}

static bool umts_agrees(void *user, uint8_t cell, const struct tm_umts_settings *s)
{
	(void)user;
	umts[cell] = *s;
	return true;
}

static void set_radio(bool works)
{
	for (uint8_t cell = 0; cell < TM_GSM_CELLS; cell++)
		tm_gsm_radio(&modem, cell, works);
	for (uint8_t cell = 0; cell < TM_LTE_CELLS; cell++)
		tm_lte_radio(&modem, cell, works);
	for (uint8_t cell = 0; cell < TM_UMTS_CELLS; cell++)
		tm_umts_radio(&modem, cell, works);
}

static void boot(void)
{
	const struct tm_config config = {
		"C reference", TM_GSM_CELLS, TM_LTE_CELLS, TM_EXTENDED_CBCH | TM_TDD, gsm_agrees, lte_agrees, NULL,
	};

	tm_init(&modem, &config);
	tm_offer_umts(&modem, TM_UMTS_CELLS, umts_agrees);
	set_radio(true);
	tm_load(&modem, loaded);
}

static void air(int channel, uint32_t arfcn, uint32_t frame, int subframe, const void *payload, size_t length)
{
	const uint8_t header[] = {
		(16 + length) >> 8, 16 + length, 2, 4, channel >> 8, 0, arfcn >> 8, arfcn, 0, 0,
		frame >> 24, frame >> 16, frame >> 8, frame, channel, 0, subframe, 0,
	};

	fwrite(header, sizeof header, 1, stdout);
	fwrite(payload, length, 1, stdout);
}

static void gsm_frame(uint8_t cell, uint32_t frame)
{
	const struct tm_gsm_settings *s = &gsm[cell];
	const uint32_t ahead = (frame + LEAD_MS * 26 / 120) % HYPERFRAME, place = s->combined ? 32 : 8;
	uint8_t block[TM_BLOCK];

	if (ahead % 51 == place)
		tm_gsm_tick(&modem, cell, ahead);
	if (s->cbch && frame % 51 == place) {
		tm_gsm_cbch(&modem, cell, frame, block);
		air(CBCH, s->arfcn, frame, 0, block, TM_BLOCK);
		tm_gsm_cbch_done(&modem, cell, frame, true);
	}
	for (uint8_t ccch = 0; ccch < 4; ccch++) {
		const uint8_t *paging = tm_gsm_paging(&modem, cell, ccch, frame);

		if (paging != NULL)
			air(PCH, s->arfcn, frame, 0, paging, TM_BLOCK);
	}
}

/* TS 36.304 7.1, 7.2 */
static bool paging_occasion(const struct tm_lte_settings *s, uint32_t frame, int subframe)
{
	static const int subframes[2][3] = { { 0x200, 0x210, 0x231 }, { 0x001, 0x021, 0x063 } };
	const int n = s->nb < s->paging_cycle ? s->nb : s->paging_cycle, ns = s->nb / s->paging_cycle;

	return frame % 1024 % s->paging_cycle % (s->paging_cycle / n) == 0 &&
		subframes[s->tdd][ns >= 4 ? 2 : ns == 2] >> subframe & 1;
}

static void lte_subframe(uint8_t cell, uint32_t frame, int subframe)
{
	static const char *const paging[] = { "", "\x10", "\x0b", "\x1b" };
	const struct tm_lte_settings *s = &lte[cell];
	const uint8_t *si;

	if (s->nb == 0)
		return;
	if (frame % 8 == 0 && subframe == 5) {
		uint8_t sib1[1 + TM_PLACES] = { 0xff }; /* the test encodes the real one */

		tm_lte_tick(&modem, cell, frame + LEAD_MS / 10);
		tm_lte_period(&modem, cell, frame);
		memcpy(sib1 + 1, tm_lte_list(&modem, cell), TM_PLACES);
		air(BCCH, s->earfcn, frame, subframe, sib1, sizeof sib1);
	}

	const uint8_t flags = tm_lte_paging(&modem, cell) & (TM_ETWS | TM_CMAS);
	const size_t length = tm_lte_si(&modem, cell, frame, subframe, &si);

	if (flags != 0 && paging_occasion(s, frame, subframe))
		air(PCCH, s->earfcn, frame, subframe, paging[flags], flags & TM_CMAS ? 2 : 1);
	if (length > 0)
		air(BCCH, s->earfcn, frame, subframe, si, length);
}

/* ETWS PRIMARY NOTIFICATION WITH SECURITY, but for a connection's integrity check. */
static void send_dedicated(uint16_t uarfcn, uint32_t frame, const struct tm_etws *e)
{
	const uint64_t bits = UINT64_C(0x6c8) << 52 | (uint64_t)e->warning_type << 39 | (uint64_t)e->identifier << 23 | (uint64_t)e->serial << 7;
	uint8_t message[8];

	for (int i = 0; i < 8; i++)
		message[i] = bits >> (56 - 8 * i);
	air(DCCH, uarfcn, frame, 0, message, sizeof message);
}

static void umts_frame(uint8_t cell, uint32_t frame)
{
	const uint16_t uarfcn = umts[cell].uarfcn;
	const struct tm_etws *e;
	const uint8_t *blocks;
	const size_t n = tm_umts_blocks(&modem, cell, frame, &blocks);

	for (size_t i = 0; i < n; i++)
		air(FACH, uarfcn, frame, 0, blocks + i * TM_FACH_BLOCK, TM_FACH_BLOCK);
	tm_umts_blocks_done(&modem, cell, true);
	if ((e = tm_umts_etws(&modem, cell)) != NULL) {
		air(UMTS_PCCH, uarfcn, frame, 0, e->paging, TM_ETWS_MESSAGE);
		if (frame % 64 == 1)
			air(BCCH_ON_FACH, uarfcn, frame, 0, e->change, TM_ETWS_MESSAGE);
		tm_umts_paged(&modem, cell);
	}
	if ((e = tm_umts_dedicated(&modem, cell)) != NULL)
		send_dedicated(uarfcn, frame, e);
	tm_umts_tick(&modem, cell, frame + LEAD_MS / 10);
}

static void run_radio_to(uint64_t radio_ms)
{
	static uint64_t ms, frames;

	for (; ms < radio_ms; ms++) {
		for (; frames * 120 <= ms * 26; frames++)
			for (uint8_t cell = 0; cell < TM_GSM_CELLS; cell++)
				gsm_frame(cell, (FIRST_GSM + frames) % HYPERFRAME);
		for (uint8_t cell = 0; cell < TM_LTE_CELLS; cell++)
			lte_subframe(cell, FIRST_LTE + ms / 10, ms % 10);
		for (uint8_t cell = 0; cell < TM_UMTS_CELLS && ms % 10 == 0; cell++)
			umts_frame(cell, FIRST_UMTS + ms / 10);
	}
}

/* The first octet is spared, as a stream has nothing else to find its frames by. */
static void maybe_damage(uint8_t *frame)
{
	if (damage > 0 && rand() % damage == 0)
		frame[1 + rand() % (TM_FRAME - 1)] ^= 1 << rand() % 8;
}

static void transfer(void)
{
	uint8_t frame[TM_FRAME];

	maybe_damage(loaded);
	if (recv(host, frame, TM_FRAME, MSG_WAITALL) == TM_FRAME && send(host, loaded, TM_FRAME, MSG_NOSIGNAL) == TM_FRAME) {
		maybe_damage(frame);
		tm_take(&modem, frame, now_ms());
	} else {
		close(host);
		host = -1;
		tm_end_session(&modem);
	}
	tm_load(&modem, loaded);
}

static void command(void)
{
	char c;

	if (read(STDIN_FILENO, &c, 1) != 1)
		exit(0);
	if (c == 'r')
		boot();
	else if (c == '.')
		fwrite("\0", 2, 1, stdout);
	else
		set_radio(c == 'u');
}

int main(int argc, char **argv)
{
	if (argc != 3)
		return 2;

	const uint32_t start = now_ms(), speed = atoi(argv[1]);
	bool interrupt = false;

	damage = atoi(argv[2]);
	boot();
	for (;;) {
		struct pollfd ready[] = { { STDIN_FILENO, POLLIN, 0 }, { host < 0 ? LISTENER : host, POLLIN, 0 } };

		poll(ready, 2, 2);
		run_radio_to((uint64_t)(now_ms() - start) * speed);
		if (ready[0].revents != 0)
			command();
		fflush(stdout);
		if (tm_pending(&modem) && !interrupt && host >= 0)
			send(host, &(char){ TM_ATTENTION }, 1, MSG_NOSIGNAL);
		if (ready[1].revents != 0 && host < 0)
			host = accept(LISTENER, NULL, NULL);
		else if (ready[1].revents != 0)
			transfer();
		interrupt = tm_pending(&modem);
		tm_watchdog(&modem, now_ms());
	}
}
