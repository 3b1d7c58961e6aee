/* The CBCH and the ETWS primary notification. */
#include "tocsin_internal.h"

#if TM_GSM_CELLS > 0

#define MULTIFRAME 51u
#define SLOT (8u * MULTIFRAME)
#define HYPERFRAME (UINT32_C(2048) * 26 * MULTIFRAME)

enum { SLOT_FIELDS = 6, BLOCKS = 4 };

/* Whether frame a comes before b, the shorter way round the hyperframe. */
static bool before(uint32_t a, uint32_t b)
{
	return (a + HYPERFRAME - b) % HYPERFRAME > HYPERFRAME / 2;
}

static struct tm_gsm_cell *cell_if_up(struct tm_modem *m, uint8_t cell)
{
	return cell < m->config.gsm_cells && m->session.gsm[cell].phase == TM_UP ? &m->session.gsm[cell] : NULL;
}

/* The basic channel has the first four multiframes of eight (TS 45.002 6.5.4). */
static uint8_t channel_of(uint32_t frame)
{
	return frame % SLOT >= SLOT / 2;
}

static void finish(struct tm_modem *m, uint8_t cell, struct tm_page *page, enum tm_result result)
{
	uint8_t body[SLOT_FIELDS + 1] = { cell, channel_of(page->frame) };

	if (!page->used)
		return;
	page->used = false;
	tm_put32(body + 2, page->frame);
	body[SLOT_FIELDS] = (uint8_t)result;
	tm_send(m, TM_PAGE_DONE, body, sizeof body);
}

static bool open_cell(struct tm_modem *m, const uint8_t *body, size_t length)
{
	const uint8_t id = body[0];

	if (length < 9 || id >= m->config.gsm_cells || m->session.gsm[id].phase != TM_CLOSED)
		return false;

	struct tm_gsm_cell *c = &m->session.gsm[id];
	const struct tm_gsm_settings s = {
		.arfcn = tm_get16(body + 1), .cbch = body[3], .extended = body[4], .combined = body[5],
		.timeslots = body[6], .grant_blocks = body[7], .paging_multiframes = body[8],
	};
	const bool agrees = s.timeslots >= 1 && s.timeslots <= 4 && s.paging_multiframes >= 2 &&
		s.paging_multiframes <= 9 && m->config.gsm_agrees(m->config.user, id, &s);

	memset(c, 0, sizeof *c);
	c->settings = s;
	c->phase = tm_open(m, TM_GSM_STATE, id, agrees, m->gsm_radio[id]);
	return true;
}

/* Returns the channel that a message's slot is on, or NULL if there is no such slot. */
static struct tm_cbch *read_slot(struct tm_gsm_cell *c, const uint8_t *body, size_t length, uint32_t *frame)
{
	if (length < SLOT_FIELDS || !c->settings.cbch || body[1] > c->settings.extended)
		return NULL;
	*frame = tm_get32(body + 2);
	return *frame < HYPERFRAME && *frame % SLOT == body[1] * (SLOT / 2) ? &c->channels[body[1]] : NULL;
}

static bool hold_page(struct tm_modem *m, struct tm_gsm_cell *c, const uint8_t *body, size_t length)
{
	struct tm_page page = { .used = true }, *room = NULL;
	struct tm_cbch *ch = read_slot(c, body, length, &page.frame);

	if (ch == NULL || length < SLOT_FIELDS + 1 + TM_PAGE)
		return false;
	page.schedule = body[SLOT_FIELDS];
	memcpy(page.octets, body + SLOT_FIELDS + 1, TM_PAGE);
	for (int i = 0; i < TM_PAGES; i++) {
		if (!ch->waiting[i].used)
			room = &ch->waiting[i];
		else if (ch->waiting[i].frame == page.frame)
			return false;
	}
	if (ch->seen && !before(ch->last_slot, page.frame))
		finish(m, body[0], &page, TM_LATE);
	else if (room == NULL)
		finish(m, body[0], &page, TM_NO_ROOM);
	else
		*room = page;
	return true;
}

static bool cancel_page(struct tm_modem *m, struct tm_gsm_cell *c, const uint8_t *body, size_t length)
{
	uint32_t frame = 0;
	struct tm_cbch *ch = read_slot(c, body, length, &frame);

	for (int i = 0; ch != NULL && i < TM_PAGES; i++)
		if (ch->waiting[i].frame == frame)
			finish(m, body[0], &ch->waiting[i], TM_CANCELLED);
	return ch != NULL;
}

static bool set_primary(struct tm_gsm_cell *c, const uint8_t *body, size_t length)
{
	const size_t paging_at = 2 + TM_NOTIFICATION;

	if (length < paging_at + sizeof c->paging + sizeof c->dedicated)
		return false;
	c->tag = body[1];
	memcpy(c->paging, body + paging_at, sizeof c->paging);
	memcpy(c->dedicated, body + paging_at + sizeof c->paging, sizeof c->dedicated);
	memset(c->segment, 0, sizeof c->segment);
	c->primary = true;
	c->primary_confirmed = c->dedicated_taken = false;
	return true;
}

bool tm_gsm_handle(struct tm_modem *m, uint8_t type, const uint8_t *body, size_t length)
{
	if (length < 1)
		return false;
	if (type == TM_GSM_CELL)
		return open_cell(m, body, length);

	struct tm_gsm_cell *c = cell_if_up(m, body[0]);

	if (c == NULL)
		return true; /* it was sent before the host heard of the fault */
	switch (type) {
	case TM_GSM_PAGE:
		return hold_page(m, c, body, length);
	case TM_GSM_CANCEL:
		return cancel_page(m, c, body, length);
	case TM_PRIMARY:
		return set_primary(c, body, length);
	default:
		c->primary = false;
		return true;
	}
}

void tm_gsm_radio(struct tm_modem *m, uint8_t cell, bool works)
{
	if (cell >= m->config.gsm_cells)
		return;
	m->gsm_radio[cell] = works;
	m->session.gsm[cell].phase = tm_follow_radio(m, TM_GSM_STATE, cell, m->session.gsm[cell].phase, works);
}

void tm_gsm_tick(struct tm_modem *m, uint8_t cell, uint32_t frame)
{
	if (cell_if_up(m, cell) != NULL)
		tm_send_tick(m, TM_GSM_TICK, cell, frame - frame % MULTIFRAME);
}

void tm_gsm_load(struct tm_modem *m, uint8_t cell, uint8_t channel, bool overflow, uint8_t slots)
{
	const uint8_t body[] = { cell, channel, overflow, slots };

	if (cell_if_up(m, cell) != NULL)
		tm_send(m, TM_LOAD, body, sizeof body);
}

/* Moves a channel on to a slot, and returns the page whose block n is next, if any. */
static const struct tm_page *page_for(struct tm_modem *m, uint8_t cell, struct tm_cbch *ch, uint32_t slot, uint8_t n)
{
	if (ch->current.frame != slot || ch->blocks_sent != n)
		finish(m, cell, &ch->current, TM_FAILED); /* a block was skipped */
	for (int i = 0; i < TM_PAGES; i++) {
		struct tm_page *page = &ch->waiting[i];

		if (page->used && page->frame == slot && n == 0) {
			ch->current = *page;
			ch->blocks_sent = 0;
			page->used = false;
		} else if (!before(slot, page->frame)) {
			finish(m, cell, page, TM_LATE);
		}
	}
	ch->seen = true;
	ch->last_slot = slot;
	return ch->current.used ? &ch->current : NULL;
}

void tm_gsm_cbch(struct tm_modem *m, uint8_t cell, uint32_t frame, uint8_t block[TM_BLOCK])
{
	/* TS 44.012 3.3.1 */
	static const uint8_t types[BLOCKS] = { 0x20, 0x21, 0x22, 0x33 }, schedule = 0x28, null = 0x2f, fill = 0x2b;
	struct tm_gsm_cell *c = cell_if_up(m, cell);
	const uint8_t n = (uint8_t)(frame / MULTIFRAME % BLOCKS);
	const struct tm_page *page = NULL;

	if (c != NULL)
		page = page_for(m, cell, &c->channels[channel_of(frame)], frame - frame % (SLOT / 2), n);
	if (page == NULL) {
		memset(block, fill, TM_BLOCK);
		block[0] = null;
		return;
	}
	block[0] = n == 0 && page->schedule ? schedule : types[n];
	memcpy(block + 1, page->octets + n * (TM_BLOCK - 1), TM_BLOCK - 1);
}

void tm_gsm_cbch_done(struct tm_modem *m, uint8_t cell, uint32_t frame, bool sent)
{
	struct tm_gsm_cell *c = cell_if_up(m, cell);

	if (c == NULL)
		return;

	struct tm_cbch *ch = &c->channels[channel_of(frame)];

	if (!sent || ++ch->blocks_sent == BLOCKS)
		finish(m, cell, &ch->current, sent ? TM_SENT : TM_FAILED);
}

const uint8_t *tm_gsm_paging(struct tm_modem *m, uint8_t cell, uint8_t ccch, uint32_t frame)
{
	static const uint8_t starts[9] = { 6, 12, 16, 22, 26, 32, 36, 42, 46 }; /* TS 45.002 7, table 5 */
	struct tm_gsm_cell *c = cell_if_up(m, cell);

	if (c == NULL || !c->primary || ccch >= c->settings.timeslots)
		return NULL;
	for (int i = c->settings.grant_blocks; i < (c->settings.combined ? 3 : 9); i++) {
		if (starts[i] != frame % MULTIFRAME)
			continue;

		/* One counter for all groups would give some handsets the same segment for ever. */
		uint8_t *segment = &c->segment[ccch][frame / MULTIFRAME % c->settings.paging_multiframes][i];
		const uint8_t body[] = { cell, c->tag };

		if (!c->primary_confirmed)
			tm_send(m, TM_PRIMARY_SENT, body, sizeof body);
		c->primary_confirmed = true;
		return c->paging[(*segment)++ % 4];
	}
	return NULL;
}

const uint8_t *tm_gsm_dedicated(struct tm_modem *m, uint8_t cell)
{
	struct tm_gsm_cell *c = cell_if_up(m, cell);

	if (c == NULL || !c->primary || c->dedicated_taken)
		return NULL;
	c->dedicated_taken = true;
	return c->dedicated;
}

#endif
