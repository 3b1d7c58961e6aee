/*
 * An LTE stack in C++ on version 2 of the reference, with no GSM, for tests.
 *
 * For each frame on standard input it runs one SIB1 period, and writes one frame.
 * It has room for SI only in subframe 8, and only in frames 2 and 3 of a period. It
 * loses the paging of frame 1, and SIB1 whenever that lists SIB12. What it sends
 * goes to standard error.
 */
#include <cstdio>

#include "tocsin_modem.h"

static tm_modem modem;

static void period(uint32_t first)
{
	tm_lte_period(&modem, 0, first);
	if (tm_lte_list(&modem, 0)[2] == 12)
		tm_lte_sib1_lost(&modem, 0);
	for (uint32_t s = 5; s < 85; s++) {
		const uint32_t frame = first + s / 10;
		const uint8_t subframe = s % 10, *si;

		if (tm_lte_paging(&modem, 0) != 0 && tm_lte_is_paging_occasion(&modem, 0, frame, subframe) && frame % 8 == 1)
			tm_lte_paging_lost(&modem, 0, frame, subframe);

		const size_t length = tm_lte_si_due(&modem, 0, frame, subframe, &si);

		if (length > 0 && subframe == 8 && frame % 8 / 2 == 1) {
			fprintf(stderr, "%02x in subframe %u, every %u frames\n", si[length - 1], s, tm_lte_si_period(&modem, 0));
			tm_lte_si_sent(&modem, 0, frame, subframe);
		}
	}
}

int main()
{
	const tm_config config = { "stack", 0, 1, TM_TDD, nullptr, nullptr, nullptr };
	const tm_lte_description cell = { { 66436, 0x19b01, 7, 0, 32, 64, 1, 20, 0, 1, false, { { 0x00, 0xf1, 0x10 } } }, { 16 }, 50 };
	uint8_t octets[TM_FRAME];

	tm_init(&modem, &config);
	tm_offer_version_2(&modem);
	tm_lte_describe(&modem, 0, &cell);
	tm_lte_unreadable(&modem, 0, TM_UNREADABLE_PAGING);
	tm_lte_radio(&modem, 0, true);
	for (uint32_t frame = 0; fread(octets, sizeof octets, 1, stdin) == 1; frame += 8) {
		tm_take(&modem, octets, 0);
		period(frame);
		tm_load(&modem, octets);
		fwrite(octets, sizeof octets, 1, stdout);
		fflush(stdout);
	}
}
