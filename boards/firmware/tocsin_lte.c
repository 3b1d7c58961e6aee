/* SIB1's list, the paging indications and SI messages. */
#include "tocsin_internal.h"

enum { PERIOD = 8, FIRST_SUBFRAME = 5, LAST_SUBFRAME = 84, CELL_FIELDS = 22 };

static bool is_up(const struct tm_modem *m, uint8_t cell)
{
	return cell < m->config.lte_cells && m->session.lte[cell].phase == TM_UP;
}

static bool open_cell(struct tm_modem *m, const uint8_t *body, size_t length)
{
	const uint8_t id = body[0];

	if (length < CELL_FIELDS || id >= m->config.lte_cells || m->session.lte[id].phase != TM_CLOSED)
		return false;

	struct tm_lte_cell *c = &m->session.lte[id];
	struct tm_lte_settings s = {
		.earfcn = tm_get32(body + 1), .eci = tm_get32(body + 5), .tac = tm_get16(body + 9),
		.own_messages = body[11], .si_window = body[12], .si_period = tm_get16(body + 13),
		.paging_cycle = tm_get16(body + 15), .nb = tm_get16(body + 17),
		.tdd = body[19], .tdd_config = body[20], .plmn_count = body[21],
	};
	const size_t plmns = sizeof s.plmns[0] * s.plmn_count;

	if (plmns == 0 || plmns > sizeof s.plmns || length < CELL_FIELDS + plmns)
		return false;
	memcpy(s.plmns, body + CELL_FIELDS, plmns);
	memset(c, 0, sizeof *c);
	c->phase = tm_open(m, TM_LTE_STATE, id, m->config.lte_agrees(m->config.user, id, &s), m->lte_radio[id]);
	return true;
}

/* The plan that the host is giving, or NULL if TM_PLANS is too small for the lead. */
static struct tm_plan *next_plan(struct tm_lte_cell *c)
{
	return c->count < TM_PLANS ? &c->plans[(c->first + c->count) % TM_PLANS] : NULL;
}

static void finish_first(struct tm_modem *m, uint8_t cell, enum tm_result result)
{
	struct tm_lte_cell *c = &m->session.lte[cell];
	struct tm_plan *plan = &c->plans[c->first];
	uint8_t body[6] = { cell };

	tm_put32(body + 1, plan->frame);
	body[5] = (uint8_t)result;
	tm_send(m, TM_PLAN_DONE, body, sizeof body);
	plan->si_count = plan->si_taken = 0;
	c->first = (uint8_t)((c->first + 1) % TM_PLANS);
	c->count--;
	c->running = false;
}

static bool add_si(struct tm_lte_cell *c, const uint8_t *body, size_t length)
{
	struct tm_plan *plan = next_plan(c);

	if (length < 4 || plan == NULL || plan->si_count == TM_PLACES)
		return false;

	const uint16_t size = tm_get16(body + 2);

	if (body[1] < FIRST_SUBFRAME || body[1] > LAST_SUBFRAME || size == 0 || size > TM_SI_MESSAGE || size > length - 4)
		return false;
	plan->si[plan->si_count].subframe = body[1];
	plan->si[plan->si_count].length = size;
	memcpy(plan->si[plan->si_count++].octets, body + 4, size);
	return true;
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

	if (length < 9 || plan == NULL || tm_get32(body + 1) % PERIOD != 0)
		return false;
	plan->frame = tm_get32(body + 1);
	memcpy(plan->standing.list, body + 5, TM_PLACES);
	plan->standing.paging = body[8];
	c->count++;
	drop_late_plans(m, body[0]); /* at once, as a host that was held up sends many */
	return true;
}

bool tm_lte_handle(struct tm_modem *m, uint8_t type, const uint8_t *body, size_t length)
{
	if (length < 1)
		return false;
	if (type == TM_LTE_CELL)
		return open_cell(m, body, length);
	if (!is_up(m, body[0]))
		return true; /* it was sent before the host heard of the fault */

	struct tm_lte_cell *c = &m->session.lte[body[0]];

	return type == TM_SI ? add_si(c, body, length) : hold_plan(m, c, body, length);
}

void tm_lte_radio(struct tm_modem *m, uint8_t cell, bool works)
{
	if (cell >= m->config.lte_cells)
		return;
	m->lte_radio[cell] = works;
	m->session.lte[cell].phase = tm_follow_radio(m, TM_LTE_STATE, cell, m->session.lte[cell].phase, works);
}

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

	if (c->running) {
		const bool whole = !c->lost && plan->si_taken == plan->si_count && frame == plan->frame + PERIOD;

		finish_first(m, cell, whole ? TM_SENT : TM_FAILED);
	}
	c->seen = true;
	c->period = frame - PERIOD;
	drop_late_plans(m, cell);

	c->period = frame;
	c->lost = false;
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

uint8_t tm_lte_paging(const struct tm_modem *m, uint8_t cell)
{
	return is_up(m, cell) ? m->session.lte[cell].standing.paging : 0;
}

size_t tm_lte_si(struct tm_modem *m, uint8_t cell, uint32_t frame, uint8_t subframe, const uint8_t **octets)
{
	if (!is_up(m, cell) || !m->session.lte[cell].running)
		return 0;

	struct tm_plan *plan = &m->session.lte[cell].plans[m->session.lte[cell].first];

	for (int i = 0; i < plan->si_count; i++) {
		if (plan->si[i].subframe == (frame - plan->frame) * 10 + subframe) {
			plan->si_taken++;
			*octets = plan->si[i].octets;
			return plan->si[i].length;
		}
	}
	return 0;
}

void tm_lte_lost(struct tm_modem *m, uint8_t cell)
{
	if (is_up(m, cell))
		m->session.lte[cell].lost = true;
}
