/*
 * SIB1's extensions, as far as the last list that depends on schedulingInfoList. The
 * comments name the fields of TS 36.331 6.2.2 that a line takes.
 */
#include "tocsin_per.h"
#include "tocsin_rrc.h"

/* Takes a presence bit that lies straight before its field. */
static void skip_optional(struct reader *r, size_t bits)
{
	skip(r, get(r, 1) * bits);
}

/* ---- lateNonCriticalExtension ---- */

/* NS-PmaxList-r10 and NS-PmaxList-v10l0 differ only in the bits of an entry. */
static void skip_pmax_list(struct reader *r, size_t optional, size_t mandatory)
{
	for (uint32_t n = 1 + get(r, 3); n > 0; n--) {
		skip_optional(r, optional);
		skip(r, mandatory);
	}
}

/* v10j0 or v10l0. Returns whether another extension follows. */
static bool skip_band_info(struct reader *r, size_t optional, size_t mandatory)
{
	const bool has_band = get(r, 1), has_bands = get(r, 1), more = get(r, 1);

	if (has_band)
		skip_pmax_list(r, optional, mandatory);
	for (uint32_t n = has_bands ? 1 + get(r, 3) : 0; n > 0; n--)
		skip_pmax_list(r, optional, mandatory);
	return more;
}

static bool skip_v8h0(struct reader *r)
{
	const bool has_bands = get(r, 1), more = get(r, 1);

	if (has_bands)
		skip(r, 6 * (1 + (size_t)get(r, 3)));
	return more;
}

static bool skip_v9e0(struct reader *r)
{
	const bool has_band = get(r, 1), has_bands = get(r, 1), more = get(r, 1);

	skip(r, 8u * has_band);
	for (uint32_t n = has_bands ? 1 + get(r, 3) : 0; n > 0; n--)
		skip_optional(r, 8);
	return more;
}

static bool skip_v10x0(struct reader *r)
{
	const bool has_late = get(r, 1), more = get(r, 1);

	if (has_late)
		skip_octets(r);
	return more;
}

static bool skip_v890(struct reader *r)
{
	const bool has_late = get(r, 1), more = get(r, 1);

	if (has_late) {
		struct reader contents = get_octets(r), *late = &contents;

		if (late->at < late->end && skip_v8h0(late) && skip_v9e0(late) && skip_band_info(late, 6, 5) &&
		    skip_band_info(late, 8, 0) && skip_v10x0(late))
			require(late, get(late, 2) == 0); /* schedulingInfoList-v12j0, schedulingInfoListExt */
		require(r, !late->failed);
	}
	return more;
}

/* ---- nonCriticalExtension ---- */

/* CellSelectionInfoCE-r13 or CellSelectionInfoCE1-r13 */
static void skip_ce_selection(struct reader *r)
{
	skip(r, get(r, 1) ? 6 + 5 : 6);
}

static bool skip_v920(struct reader *r)
{
	skip(r, 1); /* ims-EmergencySupport */

	const bool has_selection = get(r, 1), more = get(r, 1);

	if (has_selection)
		skip(r, get(r, 1) ? 5 + 3 : 5);
	return more;
}

static bool skip_v1130(struct reader *r)
{
	const bool has_tdd = get(r, 1), has_selection = get(r, 1), more = get(r, 1);

	skip(r, has_tdd + 5u * has_selection);
	return more;
}

static bool skip_v1250(struct reader *r)
{
	const bool has_selection = get(r, 1);

	skip(r, 1); /* freqBandIndicatorPriority */

	const bool more = get(r, 1);

	skip(r, 1 + 5u * has_selection);
	return more;
}

/* Its lists are for handsets that read SIB1-BR in place of this message. */
static void skip_bandwidth_reduced(struct reader *r)
{
	const bool has_schedule = get(r, 1), has_downlink = get(r, 1), has_uplink = get(r, 1);

	skip(r, 1); /* si-ValidityTime */

	const bool has_tags = get(r, 1);

	skip(r, 3 + 2); /* si-WindowLength-BR, si-RepetitionPattern */
	if (has_schedule)
		skip(r, 8 * (1 + (size_t)get(r, 5)));
	if (has_downlink)
		skip(r, get(r, 1) ? 40 : 10);
	skip(r, 10u * has_uplink + 2 + 1); /* then startSymbolBR, si-HoppingConfigCommon */
	if (has_tags)
		skip(r, 2 * (1 + (size_t)get(r, 5)));
}

static bool skip_v1310(struct reader *r)
{
	const bool has_hyper_sfn = get(r, 1);

	skip(r, 1); /* eDRX-Allowed */

	const bool has_selection = get(r, 1), has_reduced = get(r, 1), more = get(r, 1);

	skip(r, 10u * has_hyper_sfn);
	if (has_selection)
		skip_ce_selection(r);
	if (has_reduced)
		skip_bandwidth_reduced(r);
	return more;
}

static bool skip_v1320(struct reader *r)
{
	const bool has_hopping = get(r, 1), more = get(r, 1);

	if (has_hopping) {
		const bool narrowbands = get(r, 1), mode_a = get(r, 1), mode_b = get(r, 1), offset = get(r, 1);

		skip(r, narrowbands + 3u * mode_a + 3u * mode_b + 4u * offset);
	}
	return more;
}

static bool skip_v1350(struct reader *r)
{
	const bool has_selection = get(r, 1), more = get(r, 1);

	if (has_selection)
		skip_ce_selection(r);
	return more;
}

/* v1360 or v1450, each with one field of a fixed size. */
static bool skip_one_field(struct reader *r, size_t bits)
{
	const bool has_field = get(r, 1), more = get(r, 1);

	skip(r, has_field * bits);
	return more;
}

static bool skip_v1430(struct reader *r)
{
	skip(r, 2); /* eCallOverIMS-Support, tdd-Config */

	const bool has_access = get(r, 1), more = get(r, 1);

	for (uint32_t n = has_access ? 1 + get(r, 3) : 0; n > 0; n--) {
		for (uint32_t plmns = 1 + get(r, 3); plmns > 0; plmns--) {
			skip_optional(r, 3 * 4); /* mcc */
			skip(r, get(r, 1) ? 3 * 4 + 1 : 2 * 4 + 1); /* mnc, cellReservedForOperatorUse */
		}
		skip(r, 16 + 28); /* trackingAreaCode, cellIdentity */
	}
	return more;
}

void tocsin_check_sib1_extensions(struct reader *r)
{
	if (skip_v890(r) && skip_v920(r) && skip_v1130(r) && skip_v1250(r) && skip_v1310(r) && skip_v1320(r) &&
	    skip_v1350(r) && skip_one_field(r, 3) && skip_v1430(r) && skip_one_field(r, 0)) {
		skip(r, 4); /* of v1530: hsdn-Cell to plmn-IdentityList */
		require(r, get(r, 1) == 0); /* posSchedulingInfoList */
	}
}
