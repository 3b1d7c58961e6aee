/* The stack's calls: a cell's settings, its clock, and what each subframe carries. */
#define _POSIX_C_SOURCE 200809L
#include <string.h>

#include "tocsin_state.h"

enum {
	TTIS = 10240,
	PAGING_ALARM = 60000 /* subframes for which a bad paging message keeps its alarm up */
};

static uint32_t frame_of(subframe_t s)
{
	return (uint32_t)(s / 10);
}

static uint8_t number_of(subframe_t s)
{
	return (uint8_t)(s % 10);
}

static subframe_t period_of(subframe_t s)
{
	return s - (s - PERIOD_START) % PERIOD;
}

/* Returns the cell with the lock held, or NULL without it. */
static struct cell *lock_cell(struct tocsin_enb *enb, unsigned cell)
{
	if (enb == NULL || cell >= enb->cell_count)
		return NULL;
	pthread_mutex_lock(&enb->lock);
	return &enb->cells[cell];
}

static void set_unreadable(struct tocsin_enb *enb, uint8_t id, enum tm_unreadable message, bool unreadable)
{
	struct cell *c = &enb->cells[id];

	c->unreadable = (uint8_t)(unreadable ? c->unreadable | message : c->unreadable & ~message);
	tm_lte_unreadable(&enb->modem, id, c->unreadable);
}

static struct tm_lte_description describe(const struct tocsin_sib1 *sib1, const struct tocsin_sib2 *sib2, uint32_t earfcn, size_t si_size)
{
	struct tm_lte_description d = {
		.settings = {
			.earfcn = earfcn, .eci = sib1->eci, .tac = sib1->tac, .plmn_count = sib1->plmn_count,
			.own_messages = sib1->own_messages, .si_window = sib1->si_window,
			.tdd = sib1->tdd, .tdd_config = sib1->tdd_config,
			.paging_cycle = sib2->paging_cycle, .nb = sib2->nb,
		},
		.si_size = (uint16_t)(si_size < TM_SI_MESSAGE ? si_size : TM_SI_MESSAGE),
	};

	memcpy(d.settings.plmns, sib1->plmns, sizeof d.settings.plmns);
	memcpy(d.own_periods, sib1->own_periods, sizeof d.own_periods);
	return d;
}

bool tocsin_enb_cell(struct tocsin_enb *enb, unsigned cell, uint32_t earfcn, size_t si_size,
	const uint8_t *sib1_octets, size_t sib1_length, const uint8_t *sib2_octets, size_t sib2_length)
{
	struct tocsin_sib1 sib1;
	struct tocsin_sib2 sib2;
	const bool has_sib1 = tocsin_read_sib1(&sib1, sib1_octets, sib1_length);
	const bool has_sib2 = tocsin_read_sib2(&sib2, sib2_octets, sib2_length);
	const struct tm_lte_description description = describe(&sib1, &sib2, earfcn, si_size);
	struct cell *c = lock_cell(enb, cell);

	if (c == NULL)
		return false;

	const bool described = has_sib1 && has_sib2 && tm_lte_describe(&enb->modem, (uint8_t)cell, &description);

	c->own = sib1;
	set_unreadable(enb, (uint8_t)cell, TM_UNREADABLE_SIB1, !has_sib1);
	set_unreadable(enb, (uint8_t)cell, TM_UNREADABLE_SIB2, !has_sib2);
	pthread_mutex_unlock(&enb->lock);
	return described;
}

/* ---- The clock ---- */

/* Paging is of no use without our SIB1: a handset that finds the stack's own looks no further. */
static void report_losses(struct tm_modem *modem, uint8_t id, const struct period *p)
{
	if (p->lists && !p->sib1_sent)
		tm_lte_sib1_lost(modem, id);
	if (tm_lte_paging(modem, id) == 0)
		return;
	for (subframe_t s = p->start; s < p->start + PERIOD; s++)
		if (!(p->paged[s - p->start] && p->sib1_sent) && tm_lte_is_paging_occasion(modem, id, frame_of(s), number_of(s)))
			tm_lte_paging_lost(modem, id, frame_of(s), number_of(s));
}

static void start_period(struct tocsin_enb *enb, uint8_t id, subframe_t start)
{
	static const uint8_t nothing[TM_PLACES];
	struct cell *c = &enb->cells[id];
	struct period *p = &c->period;

	/*
	 * Without SIB1 nobody can use the cell. If no copy of ours went out, it may be too
	 * long for the MAC, so the stack's own has the next period. Not so if one as long
	 * went out just before: the handsets that were paged then are still waiting for it.
	 */
	const bool refused = !p->sib1_sent && p->sib1.length > c->sib1_fits;

	if (p->sib1.length > 0)
		c->sib1_fits = p->sib1_sent ? p->sib1.length : 0;
	report_losses(&enb->modem, id, p);
	tm_lte_period(&enb->modem, id, frame_of(start));

	const uint8_t *list = tm_lte_list(&enb->modem, id);

	*p = (struct period){ .start = start, .lists = memcmp(list, nothing, TM_PLACES) != 0 };
	if (p->lists && !refused)
		p->sib1.length = tocsin_splice_sib1(p->sib1.octets, &c->own, list, tm_lte_si_period(&enb->modem, id));
	if (start > c->bad_paging_at + PAGING_ALARM)
		set_unreadable(enb, id, TM_UNREADABLE_PAGING, false);
}

/* A step may be of any size: a stack skips uplink subframes, and those that it is late for. */
static void advance(struct tocsin_enb *enb, uint8_t id, subframe_t to)
{
	struct cell *c = &enb->cells[id];

	if (!c->ticking)
		tm_lte_radio(&enb->modem, id, true);
	c->ticking = true;
	if (period_of(to) != c->period.start)
		start_period(enb, id, period_of(to));
	if (period_of(to + enb->lead) != period_of(c->now + enb->lead))
		tm_lte_tick(&enb->modem, id, frame_of(period_of(to + enb->lead)));
	c->now = to;
}

/* ---- Subframes ---- */

static unsigned subframes_behind(const struct cell *c, unsigned tti)
{
	return (unsigned)((c->now + TTIS - tti % TTIS) % TTIS);
}

static struct answer *recall(struct cell *c, unsigned tti)
{
	const unsigned behind = subframes_behind(c, tti);

	for (unsigned i = 0; c->now > 0 && behind < RECENT && i < RECENT; i++) {
		struct answer *a = &c->recent[(c->newest + RECENT - i) % RECENT];

		if (a->subframe == c->now - behind)
			return a;
	}
	return NULL;
}

static void set_block(struct block *b, const uint8_t *octets, size_t length)
{
	b->length = length;
	if (length > 0) {
		memcpy(b->octets, octets, length);
		memset(b->octets + length, 0, sizeof b->octets - length);
	}
}

static void merge_into(struct block *b, const uint8_t *own, size_t length, uint8_t indications)
{
	b->length = tocsin_merge_paging(b->octets, own, length, indications & TM_ETWS, indications & TM_CMAS);
}

static struct answer *decide(struct tocsin_enb *enb, uint8_t id, subframe_t s)
{
	struct cell *c = &enb->cells[id];
	struct answer *a = &c->recent[c->newest = (c->newest + 1) % RECENT];
	const bool has_sib1 = s % 20 == PERIOD_START && s >= c->period.start;
	const uint8_t *si = NULL;
	const size_t si_length = tm_lte_si_due(&enb->modem, id, frame_of(s), number_of(s), &si);

	a->subframe = s;
	a->indications = tm_lte_paging(&enb->modem, id);
	set_block(&a->sib1, c->period.sib1.octets, has_sib1 ? c->period.sib1.length : 0);
	set_block(&a->si, si, si_length);
	a->paging.length = 0;
	if (a->indications != 0 && tm_lte_is_paging_occasion(&enb->modem, id, frame_of(s), number_of(s)))
		merge_into(&a->paging, NULL, 0, a->indications);
	return a;
}

/*
 * Returns NULL for a subframe that is long past. If the stack's clock has really gone
 * back, the cell then stalls, and starts anew wherever the clock is.
 */
static struct answer *answer_for(struct tocsin_enb *enb, uint8_t id, unsigned tti)
{
	struct cell *c = &enb->cells[id];
	struct answer *a = recall(c, tti);
	const unsigned behind = subframes_behind(c, tti);

	if (a != NULL)
		return a;
	if (c->ticking && behind < TTIS / 2)
		return behind < RECENT ? decide(enb, id, c->now - behind) : NULL;
	advance(enb, id, c->now > 0 ? c->now + TTIS - behind : TTIS + tti % TTIS);
	return decide(enb, id, c->now);
}

static struct tocsin_enb_message message_of(const struct block *b)
{
	return (struct tocsin_enb_message){ b->length > 0 ? b->octets : NULL, b->length };
}

struct tocsin_enb_subframe tocsin_enb_subframe(struct tocsin_enb *enb, unsigned cell, unsigned tti)
{
	struct tocsin_enb_subframe subframe = { { NULL, 0 }, { NULL, 0 }, { NULL, 0 } };

	if (lock_cell(enb, cell) == NULL)
		return subframe;

	const struct answer *a = answer_for(enb, (uint8_t)cell, tti);

	if (a != NULL)
		subframe = (struct tocsin_enb_subframe){ message_of(&a->sib1), message_of(&a->si), message_of(&a->paging) };
	pthread_mutex_unlock(&enb->lock);
	return subframe;
}

struct tocsin_enb_message tocsin_enb_merge(struct tocsin_enb *enb, unsigned cell, unsigned tti, const uint8_t *paging, size_t length)
{
	struct tocsin_enb_message message = { paging, length };
	struct cell *c = lock_cell(enb, cell);

	if (c == NULL)
		return message;

	struct answer *a = answer_for(enb, (uint8_t)cell, tti);
	struct block merged;

	/* It is parsed even with nothing to add, so that the alarm comes before a warning does. */
	if (a != NULL) {
		merge_into(&merged, paging, length, a->indications);
		if (merged.length == 0) {
			c->bad_paging_at = c->now;
			set_unreadable(enb, (uint8_t)cell, TM_UNREADABLE_PAGING, true);
			a->paging.length = 0;
		} else if (a->indications != 0 && length > 0) {
			a->paging = merged;
		}
		if (a->paging.length > 0)
			message = message_of(&a->paging);
	}
	pthread_mutex_unlock(&enb->lock);
	return message;
}

void tocsin_enb_sent(struct tocsin_enb *enb, unsigned cell, unsigned tti, enum tocsin_enb_part part)
{
	struct cell *c = lock_cell(enb, cell);

	if (c == NULL)
		return;

	const struct answer *a = recall(c, tti);

	/* The losses of an earlier period have been reported. */
	if (a != NULL && a->subframe >= c->period.start) {
		if (part == TOCSIN_ENB_SIB1 && a->sib1.length > 0)
			c->period.sib1_sent = true;
		if (part == TOCSIN_ENB_SI && a->si.length > 0)
			tm_lte_si_sent(&enb->modem, (uint8_t)cell, frame_of(a->subframe), number_of(a->subframe));
		if (part == TOCSIN_ENB_PAGING && a->paging.length > 0)
			c->period.paged[a->subframe - c->period.start] = true;
	}
	pthread_mutex_unlock(&enb->lock);
}
