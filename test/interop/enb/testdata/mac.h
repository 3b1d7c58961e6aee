/*
 * The room that a MAC has for broadcasts. It follows srsENB's defaults: DCI format 1A,
 * 0.8 bits for each resource element, and all resource block groups but the last.
 */
#include <stdbool.h>
#include <stddef.h>

struct room {
	int elements, grants;
};

/* The sizes of TS 36.213 table 7.1.7.2.1-1 for 2 and 3 PRB, in octets. */
static const size_t block_sizes[] = {
	4, 7, 9, 11, 13, 15, 18, 22, 26, 28, 32, 37, 41, 47, 49, 55, 57, 61, 63, 69, 73, 75, 79, 85, 87, 93, 97,
	105, 113, 121, 125, 133, 141, 145, 149, 157, 161, 173, 185, 201, 217, 225, 233, 277,
};

/* TS 36.211 table 4.2-2. The configuration is -1 for FDD. */
static char direction(int tdd_config, unsigned tti)
{
	static const char *const frames[] = {
		"DDDDDDDDDD", "DSUUUDSUUU", "DSUUDDSUUD", "DSUDDDSUDD", "DSUUUDDDDD", "DSUUDDDDDD", "DSUDDDDDDD", "DSUUUDSUUD",
	};

	return frames[tdd_config + 1][tti % 10];
}

static struct room room_in(int prb, int tdd_config, unsigned tti)
{
	const int usable = prb == 50 ? 48 : prb - 1, central = usable < 6 ? usable : 6;
	const int symbols = (direction(tdd_config, tti) == 'S' ? 10 : 14) - (prb == 6 ? 4 : 3);
	const int sync = tti % 5 == 0 ? 24 : 0, pbch = tti % 10 == 0 ? 44 : 0;

	/* The PDCCH of a 1.4 MHz cell holds one grant of the common search space. */
	return (struct room){ usable * (12 * symbols - 12) - central * (sync + pbch), prb == 6 ? 1 : 4 };
}

/* Returns the size of the transport block, or 0 if there is no room. */
static size_t take(struct room *room, size_t length)
{
	for (size_t i = 0; i < sizeof block_sizes / sizeof *block_sizes; i++) {
		const int elements = (int)(block_sizes[i] + 3) * 10; /* with its CRC */

		if (block_sizes[i] < length)
			continue;
		if (room->grants == 0 || elements >= room->elements)
			break;
		room->grants--;
		room->elements -= elements;
		return block_sizes[i];
	}
	return 0;
}
