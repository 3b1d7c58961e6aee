/*
 * The library's RRC code as a filter. Each line in gives one line out, which is "-"
 * for a message that it cannot read.
 *
 *     sib1 PERIOD SIB SIB SIB HEX    gives HEX and the cell's settings
 *     sib2 HEX                       gives T and nB
 *     paging INDICATIONS HEX         gives HEX
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tocsin_rrc.h"

static void print_hex(const uint8_t *octets, size_t length)
{
	for (size_t i = 0; i < length; i++)
		printf("%02x", octets[i]);
}

static void print_settings(const struct tocsin_sib1 *s)
{
	putchar(' ');
	print_hex((const uint8_t *)s->plmns, 3u * s->plmn_count);
	printf(" %04x %07x ms%u", s->tac, s->eci, s->si_window);
	if (s->tdd)
		printf(" sa%u", s->tdd_config);
	for (int i = 0; i < s->own_messages; i++)
		printf(" rf%u", s->own_periods[i]);
}

static void answer(const char *line, const uint8_t *octets, size_t length)
{
	uint8_t out[TOCSIN_RRC_MESSAGE], list[TOCSIN_RRC_PLACES];
	struct tocsin_sib1 sib1;
	struct tocsin_sib2 sib2;
	unsigned n;

	if (sscanf(line, "sib1 %u %hhu %hhu %hhu", &n, list, list + 1, list + 2) == 4 && tocsin_read_sib1(&sib1, octets, length)) {
		print_hex(out, tocsin_splice_sib1(out, &sib1, list, n));
		print_settings(&sib1);
	} else if (strncmp(line, "sib2", 4) == 0 && tocsin_read_sib2(&sib2, octets, length)) {
		printf("%u %u", sib2.paging_cycle, sib2.nb);
	} else if (sscanf(line, "paging %u", &n) == 1 && (length = tocsin_merge_paging(out, octets, length, n & 1, n & 2)) > 0) {
		print_hex(out, length);
	} else {
		putchar('-');
	}
	putchar('\n');
}

int main(void)
{
	for (char line[2048]; fgets(line, sizeof line, stdin) != NULL;) {
		const char *hex = strrchr(line, ' ') + 1;
		const size_t length = strlen(hex) / 2;
		uint8_t *octets = malloc(length); /* no longer than the message, for AddressSanitizer */

		for (size_t i = 0; i < length; i++)
			sscanf(hex + 2 * i, "%2hhx", octets + i);
		answer(line, octets, length);
		free(octets);
	}
	return 0;
}
