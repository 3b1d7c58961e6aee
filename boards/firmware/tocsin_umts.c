/* A UMTS cell's CTCH occasions and its ETWS primary notification. */
#include "tocsin_internal.h"

#if TM_UMTS_CELLS > 0

enum { SFNS = 4096, TICK_EVERY = 16, CELL_FIELDS = 7, BLOCKS_FIELDS = 6, ETWS_FIELDS = 8 + 2 * TM_ETWS_MESSAGE };

static struct tm_umts_cell *cell_if_up(struct tm_modem *m, uint8_t cell)
{
	return cell < m->umts.cells && m->session.umts[cell].phase == TM_UP ? &m->session.umts[cell] : NULL;
}

/* TS 25.331 8.5.16 */
static bool is_occasion(const struct tm_umts_cell *c, uint32_t frame)
{
	return frame % SFNS % c->settings.period == c->settings.offset;
}

void tm_offer_umts(struct tm_modem *m, uint8_t cells, bool (*agrees)(void *user, uint8_t cell, const struct tm_umts_settings *))
{
	m->umts.cells = cells > TM_UMTS_CELLS ? TM_UMTS_CELLS : cells;
	m->umts.agrees = agrees;
}

static bool open_cell(struct tm_modem *m, const uint8_t *body, size_t length)
{
	const uint8_t id = body[0];

	if (length < CELL_FIELDS || id >= m->umts.cells || m->session.umts[id].phase != TM_CLOSED)
		return false;

	struct tm_umts_cell *c = &m->session.umts[id];
	const struct tm_umts_settings s = {
		.uarfcn = tm_get16(body + 1), .period = tm_get16(body + 3), .offset = body[5], .blocks = body[6],
	};
	const bool agrees = s.offset < s.period && s.period <= 256 && s.blocks >= 1 && s.blocks <= TM_FACH_BLOCKS &&
		m->umts.agrees(m->config.user, id, &s);

	memset(c, 0, sizeof *c);
	c->settings = s;
	c->phase = tm_open(m, TM_UMTS_STATE, id, agrees, m->umts.radio[id]);
	return true;
}

static void finish_first(struct tm_modem *m, uint8_t cell, enum tm_result result)
{
	struct tm_umts_cell *c = &m->session.umts[cell];
	uint8_t body[6] = { cell };

	tm_put32(body + 1, c->held[c->first].frame);
	body[5] = (uint8_t)result;
	tm_send(m, TM_BLOCKS_DONE, body, sizeof body);
	c->first = (uint8_t)((c->first + 1) % TM_OCCASIONS);
	c->count--;
	c->sending = false;
}

/* Gives up the blocks whose frame has gone by. They are never moved to another. */
static void drop_late(struct tm_modem *m, uint8_t cell)
{
	const struct tm_umts_cell *c = &m->session.umts[cell];

	while (c->count > 0 && c->seen && !c->sending && (uint32_t)(c->passed - c->held[c->first].frame) <= UINT32_MAX / 2)
		finish_first(m, cell, TM_LATE);
}

static bool hold_blocks(struct tm_modem *m, struct tm_umts_cell *c, const uint8_t *body, size_t length)
{
	if (length < BLOCKS_FIELDS || c->count == TM_OCCASIONS)
		return false;

	struct tm_occasion *o = &c->held[(c->first + c->count) % TM_OCCASIONS];
	const size_t octets = (size_t)body[5] * TM_FACH_BLOCK;

	o->frame = tm_get32(body + 1);
	o->count = body[5];
	if (o->count == 0 || o->count > c->settings.blocks || octets > length - BLOCKS_FIELDS || !is_occasion(c, o->frame))
		return false;
	memcpy(o->blocks, body + BLOCKS_FIELDS, octets);
	c->count++;
	drop_late(m, body[0]); /* at once, as a host that was held up sends many */
	return true;
}

static bool set_etws(struct tm_umts_cell *c, const uint8_t *body, size_t length)
{
	if (length < ETWS_FIELDS)
		return false;
	c->tag = body[1];
	c->etws.identifier = tm_get16(body + 2);
	c->etws.serial = tm_get16(body + 4);
	c->etws.warning_type = tm_get16(body + 6);
	memcpy(c->etws.paging, body + 8, TM_ETWS_MESSAGE);
	memcpy(c->etws.change, body + 8 + TM_ETWS_MESSAGE, TM_ETWS_MESSAGE);
	c->warning = true;
	c->given = c->confirmed = c->dedicated_taken = false;
	return true;
}

bool tm_umts_handle(struct tm_modem *m, uint8_t type, const uint8_t *body, size_t length)
{
	if (length < 1)
		return false;
	if (type == TM_UMTS_CELL)
		return open_cell(m, body, length);

	struct tm_umts_cell *c = cell_if_up(m, body[0]);

	if (c == NULL)
		return true; /* it was sent before the host heard of the fault */
	if (type == TM_UMTS_BLOCKS)
		return hold_blocks(m, c, body, length);
	if (type == TM_UMTS_ETWS)
		return set_etws(c, body, length);
	c->warning = false;
	return true;
}

void tm_umts_radio(struct tm_modem *m, uint8_t cell, bool works)
{
	if (cell >= m->umts.cells)
		return;
	m->umts.radio[cell] = works;
	m->session.umts[cell].phase = tm_follow_radio(m, TM_UMTS_STATE, cell, m->session.umts[cell].phase, works);
}

void tm_umts_tick(struct tm_modem *m, uint8_t cell, uint32_t frame)
{
	const struct tm_umts_cell *c = cell_if_up(m, cell);

	if (c != NULL && (frame % TICK_EVERY == 0 || is_occasion(c, frame)))
		tm_send_tick(m, TM_UMTS_TICK, cell, frame);
}

size_t tm_umts_blocks(struct tm_modem *m, uint8_t cell, uint32_t frame, const uint8_t **blocks)
{
	struct tm_umts_cell *c = cell_if_up(m, cell);

	if (c == NULL)
		return 0;
	tm_umts_blocks_done(m, cell, false); /* if the firmware never said */
	c->seen = true;
	c->passed = frame - 1;
	drop_late(m, cell);

	const struct tm_occasion *o = &c->held[c->first];

	c->passed = frame;
	c->sending = c->count > 0 && o->frame == frame;
	*blocks = o->blocks;
	return c->sending ? o->count : 0;
}

void tm_umts_blocks_done(struct tm_modem *m, uint8_t cell, bool sent)
{
	const struct tm_umts_cell *c = cell_if_up(m, cell);

	if (c != NULL && c->sending)
		finish_first(m, cell, sent ? TM_SENT : TM_FAILED);
}

const struct tm_etws *tm_umts_etws(struct tm_modem *m, uint8_t cell)
{
	struct tm_umts_cell *c = cell_if_up(m, cell);

	if (c == NULL || !c->warning)
		return NULL;
	c->given = true;
	return &c->etws;
}

void tm_umts_paged(struct tm_modem *m, uint8_t cell)
{
	struct tm_umts_cell *c = cell_if_up(m, cell);

	/* Another notification may have come while the radio was sending the last. */
	if (c == NULL || !c->warning || c->confirmed || !c->given)
		return;

	const uint8_t body[] = { cell, c->tag };

	tm_send(m, TM_UMTS_ETWS_SENT, body, sizeof body);
	c->confirmed = true;
}

const struct tm_etws *tm_umts_dedicated(struct tm_modem *m, uint8_t cell)
{
	struct tm_umts_cell *c = cell_if_up(m, cell);

	if (c == NULL || !c->warning || c->dedicated_taken)
		return NULL;
	c->dedicated_taken = true;
	return &c->etws;
}

#endif
