/* An LTE cell's settings, SIB1's list, the paging indications and SI messages. */
#include "tocsin_internal.h"

#if TM_LTE_CELLS > 0

enum { PERIOD = 8, FIRST_SUBFRAME = 5, LAST_SUBFRAME = 84, CELL_FIELDS = 22, SETTINGS_FIELDS = 21, SIB1_LOST = 0x08 };

/* ---- Opening a cell ---- */

static bool is_up(const struct tm_modem *m, uint8_t cell)
{
	return cell < m->config.lte_cells && m->session.lte[cell].phase == TM_UP;
}

static bool describes_cells(const struct tm_modem *m)
{
	return m->newest_version >= 2;
}

static bool can_send(const struct tm_modem *m, uint8_t cell)
{
	const struct tm_lte_stack *s = &m->lte_stack[cell];

	return s->works && (!describes_cells(m) || (s->described && !(s->unreadable & (TM_UNREADABLE_SIB1 | TM_UNREADABLE_SIB2))));
}

/* Not memcmp, so that the reference needs no more of the C library than it says. */
static bool same_octets(const void *a, const void *b, size_t length)
{
	const uint8_t *x = a, *y = b;

	while (length > 0 && x[length - 1] == y[length - 1])
		length--;
	return length == 0;
}

static bool same_settings(const struct tm_lte_settings *a, const struct tm_lte_settings *real)
{
	return (a->earfcn == real->earfcn || real->earfcn == TM_UNKNOWN_EARFCN) && a->eci == real->eci && a->tac == real->tac &&
		a->paging_cycle == real->paging_cycle && a->nb == real->nb && a->own_messages == real->own_messages &&
		a->si_window == real->si_window && a->tdd == real->tdd && (!a->tdd || a->tdd_config == real->tdd_config) &&
		a->plmn_count == real->plmn_count && same_octets(a->plmns, real->plmns, sizeof a->plmns[0] * a->plmn_count);
}

static void send_settings(struct tm_modem *m, uint8_t cell)
{
	const struct tm_lte_description *d = &m->lte_stack[cell].description;
	const struct tm_lte_settings *s = &d->settings;
	uint8_t body[SETTINGS_FIELDS + sizeof s->plmns + 1 + sizeof d->own_periods] = { cell };
	size_t n = sizeof s->plmns[0] * s->plmn_count;

	tm_put32(body + 1, s->earfcn);
	tm_put32(body + 5, s->eci);
	tm_put16(body + 9, s->tac);
	tm_put16(body + 11, d->si_size);
	body[13] = s->si_window;
	tm_put16(body + 14, s->paging_cycle);
	tm_put16(body + 16, s->nb);
	body[18] = s->tdd;
	body[19] = s->tdd ? s->tdd_config : 0;
	body[20] = s->plmn_count;
	memcpy(body + SETTINGS_FIELDS, s->plmns, n);
	n += SETTINGS_FIELDS;
	body[n++] = s->own_messages;
	for (int i = 0; i < s->own_messages; i++, n += 2)
		tm_put16(body + n, d->own_periods[i]);
	tm_send(m, TM_LTE_SETTINGS, body, n);
}

static void send_unreadable(struct tm_modem *m, uint8_t cell)
{
	const uint8_t body[] = { cell, m->lte_stack[cell].unreadable };

	tm_send(m, TM_UNREADABLE, body, sizeof body);
}

/* Tells the host the state of a cell that it has opened, and that is not up. */
static void answer(struct tm_modem *m, uint8_t cell)
{
	struct tm_lte_cell *c = &m->session.lte[cell];
	const bool works = can_send(m, cell);
	bool agrees = true;

	if (!describes_cells(m))
		agrees = m->config.lte_agrees(m->config.user, cell, &c->believed);
	else if (works && m->session.version >= 2)
		send_settings(m, cell);
	else if (works)
		agrees = same_settings(&c->believed, &m->lte_stack[cell].description.settings);
	c->phase = tm_open(m, TM_LTE_STATE, cell, agrees, works);
}

static void follow_stack(struct tm_modem *m, uint8_t cell)
{
	struct tm_lte_cell *c = &m->session.lte[cell];

	if (describes_cells(m) && c->phase == TM_WAITING && can_send(m, cell))
		answer(m, cell);
	else
		c->phase = tm_follow_radio(m, TM_LTE_STATE, cell, c->phase, can_send(m, cell));
}

static bool read_settings(struct tm_lte_settings *s, const uint8_t *body, size_t length)
{
	if (length < CELL_FIELDS)
		return false;
	*s = (struct tm_lte_settings){
		.earfcn = tm_get32(body + 1), .eci = tm_get32(body + 5), .tac = tm_get16(body + 9),
		.own_messages = body[11], .si_window = body[12], .si_period = tm_get16(body + 13),
		.paging_cycle = tm_get16(body + 15), .nb = tm_get16(body + 17),
		.tdd = body[19], .tdd_config = body[20], .plmn_count = body[21],
	};

	const size_t plmns = sizeof s->plmns[0] * s->plmn_count;

	if (plmns == 0 || plmns > sizeof s->plmns || length < CELL_FIELDS + plmns)
		return false;
	memcpy(s->plmns, body + CELL_FIELDS, plmns);
	return true;
}

static bool open_cell(struct tm_modem *m, uint8_t type, const uint8_t *body, size_t length)
{
	const uint8_t id = body[0];

	if (id >= m->config.lte_cells || m->session.lte[id].phase != TM_CLOSED ||
	    type != (m->session.version >= 2 ? TM_LTE_OPEN : TM_LTE_CELL))
		return false;

	struct tm_lte_cell *c = &m->session.lte[id];

	memset(c, 0, sizeof *c);
	if (type == TM_LTE_OPEN)
		send_unreadable(m, id);
	else if (!read_settings(&c->believed, body, length))
		return false;
	answer(m, id);
	return true;
}

void tm_lte_radio(struct tm_modem *m, uint8_t cell, bool works)
{
	if (cell >= m->config.lte_cells)
		return;
	m->lte_stack[cell].works = works;
	follow_stack(m, cell);
}

static bool is_power_of_two(uint32_t n, uint32_t least, uint32_t most)
{
	return n >= least && n <= most && (n & (n - 1)) == 0;
}

static bool is_valid(const struct tm_lte_description *d)
{
	const struct tm_lte_settings *s = &d->settings;
	const uint8_t w = s->si_window;
	bool ok = s->plmn_count >= 1 && s->plmn_count <= 6 && s->own_messages >= 1 && s->own_messages <= TM_OWN_MESSAGES &&
		(s->earfcn >> 18 == 0 || s->earfcn == TM_UNKNOWN_EARFCN) && s->eci >> 28 == 0 && d->si_size > 0 &&
		(w == 1 || w == 2 || w == 5 || w == 10 || w == 15 || w == 20 || w == 40) && (!s->tdd || s->tdd_config <= 6) &&
		is_power_of_two(s->paging_cycle, 32, 256) && is_power_of_two(s->nb, s->paging_cycle / 32u, s->paging_cycle * 4u);

	for (int i = 0; ok && i < s->own_messages; i++)
		ok = is_power_of_two(d->own_periods[i], 8, 512);
	return ok;
}

static bool same_description(const struct tm_lte_description *a, const struct tm_lte_description *b)
{
	return same_settings(&a->settings, &b->settings) && a->settings.earfcn == b->settings.earfcn && a->si_size == b->si_size &&
		same_octets(a->own_periods, b->own_periods, sizeof a->own_periods[0] * a->settings.own_messages);
}

bool tm_lte_describe(struct tm_modem *m, uint8_t cell, const struct tm_lte_description *d)
{
	if (cell >= m->config.lte_cells)
		return false;

	struct tm_lte_stack *s = &m->lte_stack[cell];

	if (s->described && is_valid(d) && same_description(d, &s->description))
		return true;
	s->described = false;
	follow_stack(m, cell);
	if (m->session.lte[cell].phase == TM_MISMATCH && describes_cells(m))
		m->session.lte[cell].phase = TM_WAITING; /* the host may be right now */
	s->description = *d;
	s->described = is_valid(d);
	follow_stack(m, cell);
	return s->described;
}

void tm_lte_unreadable(struct tm_modem *m, uint8_t cell, uint8_t messages)
{
	if (cell >= m->config.lte_cells || m->lte_stack[cell].unreadable == messages)
		return;
	m->lte_stack[cell].unreadable = messages;
	if (m->session.version >= 2 && m->session.lte[cell].phase != TM_CLOSED)
		send_unreadable(m, cell);
	follow_stack(m, cell);
}

/* ---- Plans from the host ---- */

/* The plan that the host is giving, or NULL if TM_PLANS is too small for the lead. */
static struct tm_plan *next_plan(struct tm_lte_cell *c)
{
	return c->count < TM_PLANS ? &c->plans[(c->first + c->count) % TM_PLANS] : NULL;
}

/* Adds to a PLAN_DONE what the running plan has lost, and returns whether that is anything. */
static bool put_losses(const struct tm_lte_cell *c, uint8_t *body)
{
	const struct tm_plan *plan = &c->plans[c->first];
	uint8_t any = 0;

	body[0] = c->lost.sib1 ? SIB1_LOST : 0;
	for (int i = 0; i < plan->si_count; i++)
		if (!plan->si[i].sent)
			body[0] |= (uint8_t)(1 << plan->si[i].place);
	memcpy(body + 1, c->lost.occasions, sizeof c->lost.occasions);
	for (size_t i = 0; i < 1 + sizeof c->lost.occasions; i++)
		any |= body[i];
	return any != 0;
}

static void finish_first(struct tm_modem *m, uint8_t cell, enum tm_result result)
{
	struct tm_lte_cell *c = &m->session.lte[cell];
	struct tm_plan *plan = &c->plans[c->first];
	uint8_t body[6 + 1 + sizeof c->lost.occasions] = { cell };

	if (result == TM_SENT && put_losses(c, body + 6))
		result = m->session.version >= 2 ? TM_PARTLY : TM_FAILED;
	tm_put32(body + 1, plan->frame);
	body[5] = (uint8_t)result;
	tm_send(m, TM_PLAN_DONE, body, result == TM_PARTLY ? sizeof body : 6);
	plan->si_count = 0;
	c->first = (uint8_t)((c->first + 1) % TM_PLANS);
	c->count--;
	c->running = false;
}

/* SI_WINDOW is an SI, and then its place and window. */
static bool add_si(struct tm_lte_cell *c, uint8_t type, const uint8_t *body, size_t length)
{
	struct tm_plan *plan = next_plan(c);
	const size_t fields = type == TM_SI_WINDOW ? 7 : 4;

	if (length < fields || plan == NULL || plan->si_count == TM_PLACES)
		return false;

	struct tm_si *si = &plan->si[plan->si_count];

	si->length = tm_get16(body + 2);
	if (si->length == 0 || si->length > TM_SI_MESSAGE || si->length > length - fields)
		return false;
	memcpy(si->octets, body + 4, si->length);
	si->sent = false;
	si->place = plan->si_count;
	si->subframe = si->first = si->last = body[1];
	if (type == TM_SI_WINDOW) {
		body += 4 + si->length;
		si->place = body[0];
		si->first = body[1];
		si->last = body[2];
	}
	if (si->place >= TM_PLACES || si->first < FIRST_SUBFRAME || si->subframe < si->first || si->last < si->subframe || si->last > LAST_SUBFRAME)
		return false;
	plan->si_count++;
	return true;
}

/* A host of version 1 names one subframe. The rest of its window will do as well (TS 36.331 5.2.3). */
static void widen_windows(struct tm_plan *plan, const struct tm_lte_settings *s)
{
	for (int i = 0; i < plan->si_count && s->si_period > 0 && s->si_window > 0; i++) {
		struct tm_si *si = &plan->si[i];
		const uint32_t into = (plan->frame % 1024 * 10 + si->subframe) % (s->si_period * UINT32_C(10)) % s->si_window;
		const uint32_t last = si->subframe - into + s->si_window - 1;

		si->last = (uint8_t)(last < LAST_SUBFRAME ? last : LAST_SUBFRAME);
	}
}

/* Whether frame a comes after b, across the wrap of 32 bits. */
static bool after(uint32_t a, uint32_t b)
{
	return (uint32_t)(b - a) > UINT32_MAX / 2;
}

/* A late plan's SI messages are dropped. Its list and indications are still wanted. */
static void drop_late_plans(struct tm_modem *m, uint8_t cell)
{
	struct tm_lte_cell *c = &m->session.lte[cell];

	while (c->count > 0 && !c->running && c->seen && !after(c->plans[c->first].frame, c->period)) {
		c->next = c->plans[c->first].standing;
		finish_first(m, cell, TM_LATE);
	}
}

static bool hold_plan(struct tm_modem *m, struct tm_lte_cell *c, const uint8_t *body, size_t length)
{
	struct tm_plan *plan = next_plan(c);

	if (length < 9 || plan == NULL || tm_get32(body + 1) % PERIOD != 0 || (m->session.version >= 2 && c->believed.si_period == 0))
		return false;
	plan->frame = tm_get32(body + 1);
	memcpy(plan->standing.list, body + 5, TM_PLACES);
	plan->standing.paging = body[8];
	if (m->session.version < 2)
		widen_windows(plan, &c->believed);
	c->count++;
	drop_late_plans(m, body[0]); /* at once, as a host that was held up sends many */
	return true;
}

static bool set_si_period(struct tm_lte_cell *c, const uint8_t *body, size_t length)
{
	if (length < 3 || !is_power_of_two(tm_get16(body + 1), 8, 512))
		return false;
	c->believed.si_period = tm_get16(body + 1);
	return true;
}

bool tm_lte_handle(struct tm_modem *m, uint8_t type, const uint8_t *body, size_t length)
{
	if (length < 1)
		return false;
	if (type == TM_LTE_CELL || type == TM_LTE_OPEN)
		return open_cell(m, type, body, length);
	if (!is_up(m, body[0]))
		return true; /* it was sent before the host heard of the fault */

	struct tm_lte_cell *c = &m->session.lte[body[0]];

	if (type == TM_SI_PERIOD)
		return set_si_period(c, body, length);
	if (type == TM_PLAN)
		return hold_plan(m, c, body, length);
	return type == (m->session.version >= 2 ? TM_SI_WINDOW : TM_SI) && add_si(c, type, body, length);
}

/* ---- The air ---- */

void tm_lte_tick(struct tm_modem *m, uint8_t cell, uint32_t frame)
{
	if (is_up(m, cell))
		tm_send_tick(m, TM_LTE_TICK, cell, frame);
}

void tm_lte_period(struct tm_modem *m, uint8_t cell, uint32_t frame)
{
	if (!is_up(m, cell))
		return;

	struct tm_lte_cell *c = &m->session.lte[cell];
	const struct tm_plan *plan = &c->plans[c->first];

	if (c->running)
		finish_first(m, cell, !c->lost.all && frame == plan->frame + PERIOD ? TM_SENT : TM_FAILED);
	c->seen = true;
	c->period = frame - PERIOD;
	drop_late_plans(m, cell);

	c->period = frame;
	memset(&c->lost, 0, sizeof c->lost);
	plan = &c->plans[c->first];
	c->running = c->count > 0 && plan->frame == frame;
	if (c->running)
		c->next = plan->standing;
	c->standing = c->next;
}

const uint8_t *tm_lte_list(const struct tm_modem *m, uint8_t cell)
{
	static const uint8_t none[TM_PLACES];

	return is_up(m, cell) ? m->session.lte[cell].standing.list : none;
}

uint16_t tm_lte_si_period(const struct tm_modem *m, uint8_t cell)
{
	return is_up(m, cell) ? m->session.lte[cell].believed.si_period : 0;
}

uint8_t tm_lte_paging(const struct tm_modem *m, uint8_t cell)
{
	return is_up(m, cell) ? m->session.lte[cell].standing.paging : 0;
}

/* TS 36.304 7.1, 7.2 */
bool tm_lte_is_paging_occasion(const struct tm_modem *m, uint8_t cell, uint32_t frame, uint8_t subframe)
{
	/* A bit for each subframe: for FDD and TDD, with 1, 2 and 4 occasions in a paging frame. */
	static const uint16_t occasions[2][3] = { { 0x200, 0x210, 0x231 }, { 0x001, 0x021, 0x063 } };

	if (cell >= m->config.lte_cells || !m->lte_stack[cell].described || subframe > 9)
		return false;

	const struct tm_lte_settings *s = &m->lte_stack[cell].description.settings;

	if (s->nb < s->paging_cycle && frame % (uint32_t)(s->paging_cycle / s->nb) != 0)
		return false;
	return occasions[s->tdd][s->nb / s->paging_cycle / 2] >> subframe & 1;
}

/* TS 36.331 5.2.3; TS 36.211 table 4.2-2 */
static bool can_carry_si(const struct tm_lte_stack *stack, uint32_t frame, uint8_t subframe)
{
	static const uint16_t downlink[] = { 0x021, 0x231, 0x339, 0x3e1, 0x3f1, 0x3f9, 0x221 };
	const struct tm_lte_settings *s = &stack->description.settings;

	if (!stack->described || subframe > 9 || (frame % 2 == 0 && subframe == 5))
		return false;
	return !s->tdd || downlink[s->tdd_config] >> subframe & 1;
}

/* A subframe as the running plan counts it, or 0 if it lies outside that plan. */
static uint8_t into_plan(const struct tm_modem *m, uint8_t cell, uint32_t frame, uint8_t subframe)
{
	if (!is_up(m, cell) || !m->session.lte[cell].running || frame - m->session.lte[cell].period > PERIOD)
		return 0;

	const uint32_t at = (frame - m->session.lte[cell].period) * 10 + subframe;

	return at >= FIRST_SUBFRAME && at <= LAST_SUBFRAME ? (uint8_t)at : 0;
}

/* The index in the running plan of the SI message whose window holds a subframe, or -1. */
static int find_window(const struct tm_modem *m, uint8_t cell, uint32_t frame, uint8_t subframe)
{
	const uint8_t at = into_plan(m, cell, frame, subframe);

	if (at == 0)
		return -1;

	const struct tm_plan *plan = &m->session.lte[cell].plans[m->session.lte[cell].first];

	for (int i = plan->si_count - 1; i >= 0; i--)
		if (plan->si[i].first <= at && at <= plan->si[i].last)
			return i;
	return -1;
}

size_t tm_lte_si_due(const struct tm_modem *m, uint8_t cell, uint32_t frame, uint8_t subframe, const uint8_t **octets)
{
	const int i = find_window(m, cell, frame, subframe);

	if (i < 0 || !can_carry_si(&m->lte_stack[cell], frame, subframe))
		return 0;

	const struct tm_si *si = &m->session.lte[cell].plans[m->session.lte[cell].first].si[i];

	*octets = si->octets;
	return si->sent ? 0 : si->length;
}

void tm_lte_si_sent(struct tm_modem *m, uint8_t cell, uint32_t frame, uint8_t subframe)
{
	const int i = find_window(m, cell, frame, subframe);

	if (i >= 0)
		m->session.lte[cell].plans[m->session.lte[cell].first].si[i].sent = true;
}

size_t tm_lte_si(struct tm_modem *m, uint8_t cell, uint32_t frame, uint8_t subframe, const uint8_t **octets)
{
	const uint8_t at = into_plan(m, cell, frame, subframe);

	if (at == 0)
		return 0;

	struct tm_plan *plan = &m->session.lte[cell].plans[m->session.lte[cell].first];

	for (int i = 0; i < plan->si_count; i++) {
		if (plan->si[i].subframe == at) {
			plan->si[i].sent = true;
			*octets = plan->si[i].octets;
			return plan->si[i].length;
		}
	}
	return 0;
}

void tm_lte_paging_lost(struct tm_modem *m, uint8_t cell, uint32_t frame, uint8_t subframe)
{
	const uint8_t at = into_plan(m, cell, frame, subframe);

	if (at != 0)
		m->session.lte[cell].lost.occasions[(at - FIRST_SUBFRAME) / 8] |= (uint8_t)(0x80 >> (at - FIRST_SUBFRAME) % 8);
}

void tm_lte_sib1_lost(struct tm_modem *m, uint8_t cell)
{
	if (is_up(m, cell))
		m->session.lte[cell].lost.sib1 = true;
}

void tm_lte_lost(struct tm_modem *m, uint8_t cell)
{
	if (is_up(m, cell))
		m->session.lte[cell].lost.all = true;
}

#endif
