/* SIB1, SIB2 and Paging. The comments name the fields of TS 36.331 that a line takes. */
#include "tocsin_rrc.h"

#include <string.h>

#include "tocsin_per.h"

enum {
	MAX_BITS = 8 * TOCSIN_RRC_MESSAGE,
	FIRST_SIB_TYPE = 3, /* SIB-Type starts with sibType3 */
	SHORTEST_PERIOD = 8, /* si-Periodicity doubles from rf8 to rf512 */
	PERIODS = 7,
	ENTRY_BITS = 13 /* a SchedulingInfo that maps one SIB */
};

static struct reader reader_of(const uint8_t *octets, size_t length)
{
	const bool fits = length <= TOCSIN_RRC_MESSAGE;

	return (struct reader){ octets, 0, fits ? 8 * length : 0, !fits };
}

static bool is_warning(uint32_t sib)
{
	return sib >= 10 && sib <= 12;
}

/* ---- SIB1 ---- */

static uint8_t get_digit(struct reader *r)
{
	return (uint8_t)get_below(r, 4, 10);
}

static void read_plmns(struct reader *r, struct tocsin_sib1 *s)
{
	uint8_t mcc[3] = { 0 };

	s->plmn_count = (uint8_t)(1 + get_below(r, 3, 6));
	for (int i = 0; i < s->plmn_count; i++) {
		uint8_t mnc[3] = { 0, 0, 0xf };
		const bool has_mcc = get(r, 1); /* if not, it is the one before (6.3.4) */

		require(r, has_mcc || i > 0);
		for (int n = 0; has_mcc && n < 3; n++)
			mcc[n] = get_digit(r);
		for (uint32_t n = 0, digits = 2 + get(r, 1); n < digits; n++)
			mnc[n] = get_digit(r);
		skip(r, 1); /* cellReservedForOperatorUse */
		s->plmns[i][0] = (uint8_t)(mcc[1] << 4 | mcc[0]);
		s->plmns[i][1] = (uint8_t)(mnc[2] << 4 | mcc[2]);
		s->plmns[i][2] = (uint8_t)(mnc[1] << 4 | mnc[0]);
	}
}

static void read_schedule(struct reader *r, struct tocsin_sib1 *s)
{
	s->count_at = r->at;
	s->own_messages = (uint8_t)(1 + get_below(r, 5, TOCSIN_RRC_SI_MESSAGES - TOCSIN_RRC_PLACES));
	for (int i = 0; i < s->own_messages; i++) {
		s->own_periods[i] = (uint16_t)(SHORTEST_PERIOD << get_below(r, 3, PERIODS));
		for (uint32_t sibs = get(r, 5); sibs > 0; sibs--) {
			if (get(r, 1))
				get_small(r); /* sibType19 or later */
			else /* a SIB may be in only one SI message (5.2.1.1) */
				require(r, !is_warning(FIRST_SIB_TYPE + get(r, 4)));
		}
	}
	s->list_end = r->at;
}

bool tocsin_read_sib1(struct tocsin_sib1 *s, const uint8_t *octets, size_t length)
{
	static const uint8_t windows[] = { 1, 2, 5, 10, 15, 20, 40 };
	struct reader reader = reader_of(octets, length), *r = &reader;

	memset(s, 0, sizeof *s);
	require(r, get(r, 2) == 1); /* c1, systemInformationBlockType1 */

	const bool has_p_max = get(r, 1), tdd = get(r, 1), extended = get(r, 1), has_csg = get(r, 1);

	read_plmns(r, s);
	s->tac = (uint16_t)get(r, 16);
	s->eci = get(r, 28);
	skip(r, has_csg ? 3 + 27 : 3); /* cellBarred to csg-Identity */
	skip(r, get(r, 1) ? 6 + 3 : 6); /* cellSelectionInfo */
	skip(r, has_p_max ? 6 + 6 : 6); /* p-Max, freqBandIndicator */
	read_schedule(r, s);
	s->tdd = tdd;
	if (tdd) {
		s->tdd_config = (uint8_t)get_below(r, 3, 7);
		skip(r, 4); /* specialSubframePatterns */
	}
	s->si_window = windows[get_below(r, 3, sizeof windows)];
	skip(r, 5); /* systemInfoValueTag, which warnings leave alone (5.2.1.3) */

	if (extended)
		tocsin_check_sib1_extensions(r);

	/* Where the extensions end and the padding starts is not known, so both are kept. */
	s->end = extended ? r->end : r->at;
	require(r, s->end + TOCSIN_RRC_PLACES * ENTRY_BITS <= MAX_BITS);
	if (!r->failed)
		memcpy(s->octets, octets, length);
	return !r->failed;
}

size_t tocsin_splice_sib1(uint8_t out[TOCSIN_RRC_MESSAGE], const struct tocsin_sib1 *s,
	const uint8_t list[TOCSIN_RRC_PLACES], unsigned period)
{
	struct writer w = { memset(out, 0, TOCSIN_RRC_MESSAGE), 0 };
	unsigned entries = TOCSIN_RRC_PLACES, periodicity = 0;

	while (entries > 0 && list[entries - 1] == 0)
		entries--;
	while (period != (unsigned)SHORTEST_PERIOD << periodicity)
		if (++periodicity == PERIODS)
			return 0;

	copy(&w, s->octets, 0, s->count_at);
	put(&w, 5, s->own_messages + entries - 1);
	copy(&w, s->octets, s->count_at + 5, s->list_end);
	for (unsigned i = 0; i < entries; i++) {
		put(&w, 3, periodicity);
		put(&w, 5, list[i] != 0);
		if (is_warning(list[i]))
			put(&w, 5, (uint32_t)list[i] - FIRST_SIB_TYPE);
		else if (list[i] != 0)
			return 0;
	}
	copy(&w, s->octets, s->list_end, s->end);
	return (w.at + 7) / 8;
}

/* ---- SIB2 ---- */

static void skip_rach_config(struct reader *r)
{
	const bool extended = get(r, 1), has_group_a = get(r, 1);

	skip(r, 4); /* numberOfRA-Preambles */
	if (has_group_a) {
		const bool group_extended = get(r, 1);

		skip(r, 4 + 2 + 3);
		if (group_extended)
			skip_additions(r);
	}
	skip(r, 6 + 10 + 3); /* powerRampingParameters, ra-SupervisionInfo, maxHARQ-Msg3Tx */
	if (extended)
		skip_additions(r);
}

bool tocsin_read_sib2(struct tocsin_sib2 *s, const uint8_t *octets, size_t length)
{
	struct reader reader = reader_of(octets, length), *r = &reader;

	require(r, get(r, 3) == 0); /* c1, systemInformation, systemInformation-r8 */
	skip(r, 1 + 5); /* whether it is extended, and the number of SIBs */
	require(r, get(r, 5) == 0); /* sib2 */
	skip(r, 1); /* whether that is extended */

	const bool has_barring = get(r, 1);

	skip(r, 1); /* whether it has mbsfn-SubframeConfigList */
	if (has_barring) {
		const bool signalling = get(r, 1), data = get(r, 1);

		skip(r, 1u + 12u * signalling + 12u * data);
	}
	skip(r, 1); /* whether radioResourceConfigCommon is extended */
	skip_rach_config(r);
	skip(r, 2); /* bcch-Config */
	s->paging_cycle = (uint16_t)(32 << get(r, 2));
	s->nb = (uint16_t)(4 * s->paging_cycle >> get(r, 3));
	return !r->failed;
}

/* ---- Paging ---- */

static void skip_paging_record(struct reader *r)
{
	const bool extended = get(r, 1);

	if (get(r, 1)) { /* an identity of a later release */
		get_small(r);
		skip_octets(r);
	} else if (get(r, 1)) {
		skip(r, 4 * (6 + (size_t)get(r, 4))); /* imsi */
	} else {
		skip(r, 8 + 32); /* s-TMSI */
	}
	skip(r, 1); /* cn-Domain */
	if (extended)
		skip_additions(r);
}

static void set_bit(uint8_t *octets, size_t at)
{
	put(&(struct writer){ octets, at }, 1, 1);
}

/*
 * Each indication is an OPTIONAL ENUMERATED {true}, so its presence bit is all there
 * is of it. cmas-Indication lies in the second extension, Paging-v920-IEs. An extension
 * that is absent would have come last, so nothing ever has to move.
 */
size_t tocsin_merge_paging(uint8_t out[TOCSIN_RRC_MESSAGE], const uint8_t *octets, size_t length,
	bool etws, bool cmas)
{
	enum { ETWS_AT = 3, HAS_V890_AT = 4 };
	static const uint8_t nobody[1];
	struct reader reader = length > 0 ? reader_of(octets, length) : reader_of(nobody, 1), *r = &reader;
	struct writer w = { memset(out, 0, TOCSIN_RRC_MESSAGE), 0 };

	require(r, get(r, 1) == 0); /* c1 */

	const bool has_records = get(r, 1);

	skip(r, 2); /* systemInfoModification, etws-Indication */

	const bool has_v890 = get(r, 1);

	for (uint32_t n = has_records ? 1 + get(r, 4) : 0; n > 0; n--)
		skip_paging_record(r);

	const size_t v890_at = r->at;
	const bool has_late = has_v890 && get(r, 1), has_v920 = has_v890 && get(r, 1);

	if (has_late)
		skip_octets(r);

	const size_t v920_at = r->at;

	if (has_v920)
		skip(r, 2);
	else if (cmas)
		require(r, r->at + (has_v890 ? 2 : 4) <= MAX_BITS);
	if (r->failed)
		return 0;

	copy(&w, r->octets, 0, has_v920 ? r->end : r->at);
	if (etws)
		set_bit(out, ETWS_AT);
	if (cmas && has_v920) {
		set_bit(out, v920_at);
	} else if (cmas) {
		w.at += has_v890 ? 0 : 2;
		set_bit(out, HAS_V890_AT);
		set_bit(out, v890_at + 1);
		put(&w, 2, 2); /* cmas-Indication, and no further extension */
	}
	return (w.at + 7) / 8;
}
