/* Frames, sessions and the state of cells. */
#include "tocsin_internal.h"

enum {
	MAGIC = 0x544d,
	START = 0x01,
	HEADER = 12,
	CRC_AT = TM_FRAME - 4,
	MAX_PAYLOAD = CRC_AT - HEADER,
	MESSAGE_HEADER = 3,
	MAX_FIRMWARE = 64,
	HAS_UMTS = 0x0004,
	WATCHDOG_MS = 5000
};

enum state { UP, RADIO_DOWN, MISMATCH };

/* The CRC-32 of IEEE 802.3, half an octet at a time to keep the table small. */
static uint32_t crc32(const uint8_t *octets, size_t length)
{
	static const uint32_t table[16] = {
		0x00000000, 0x1db71064, 0x3b6e20c8, 0x26d930ac, 0x76dc4190, 0x6b6b51f4, 0x4db26158, 0x5005713c,
		0xedb88320, 0xf00f9344, 0xd6d6a3e8, 0xcb61b38c, 0x9b64c2b0, 0x86d3d2d4, 0xa00ae278, 0xbdbdf21c,
	};
	uint32_t crc = 0xffffffff;

	for (size_t i = 0; i < length; i++) {
		crc ^= octets[i];
		crc = crc >> 4 ^ table[crc & 15];
		crc = crc >> 4 ^ table[crc & 15];
	}
	return ~crc;
}

void tm_init(struct tm_modem *m, const struct tm_config *config)
{
	memset(m, 0, sizeof *m);
	m->config = *config;
	m->newest_version = 1;
	if (config->gsm_cells > TM_GSM_CELLS)
		m->config.gsm_cells = TM_GSM_CELLS;
	if (config->lte_cells > TM_LTE_CELLS)
		m->config.lte_cells = TM_LTE_CELLS;
}

void tm_offer_version_2(struct tm_modem *m)
{
	m->newest_version = 2;
}

void tm_end_session(struct tm_modem *m)
{
	memset(&m->session, 0, sizeof m->session);
}

void tm_watchdog(struct tm_modem *m, uint32_t now_ms)
{
	if (m->session.overflowed || (m->session.id != 0 && now_ms - m->session.heard_ms > WATCHDOG_MS))
		tm_end_session(m);
}

void tm_send(struct tm_modem *m, enum tm_type type, const uint8_t *body, size_t length)
{
	uint8_t *end = m->session.backlog + m->session.waiting;

	/* The host must not carry on past a lost confirmation, so the session will end. */
	if (m->session.overflowed || MESSAGE_HEADER + length > TM_BACKLOG - m->session.waiting) {
		m->session.overflowed = true;
		return;
	}
	end[0] = (uint8_t)type;
	tm_put16(end + 1, (uint32_t)length);
	memcpy(end + MESSAGE_HEADER, body, length);
	m->session.waiting += MESSAGE_HEADER + length;
}

/* Ticks, unlike confirmations, may be dropped for a host that is held up. */
void tm_send_tick(struct tm_modem *m, enum tm_type type, uint8_t cell, uint32_t frame)
{
	uint8_t body[5] = { cell };

	tm_put32(body + 1, frame);
	if (m->session.waiting < TM_BACKLOG / 2)
		tm_send(m, type, body, sizeof body);
}

static void send_state(struct tm_modem *m, enum tm_type type, uint8_t cell, enum state state)
{
	const uint8_t body[] = { cell, (uint8_t)state };

	tm_send(m, type, body, sizeof body);
}

enum tm_phase tm_open(struct tm_modem *m, enum tm_type type, uint8_t cell, bool agrees, bool works)
{
	send_state(m, type, cell, !agrees ? MISMATCH : works ? UP : RADIO_DOWN);
	return !agrees ? TM_MISMATCH : works ? TM_UP : TM_WAITING;
}

enum tm_phase tm_follow_radio(struct tm_modem *m, enum tm_type type, uint8_t cell, enum tm_phase phase, bool works)
{
	if (phase != (works ? TM_WAITING : TM_UP))
		return phase;
	send_state(m, type, cell, works ? UP : RADIO_DOWN);
	return works ? TM_UP : TM_CLOSED;
}

static bool hello(struct tm_modem *m, const uint8_t *offer, size_t length)
{
	const struct tm_config *c = &m->config;
	uint8_t body[7 + MAX_FIRMWARE] = { 0, c->gsm_cells, c->lte_cells };
	uint8_t n = 0;

	if (m->session.version != 0 || length < 2)
		return false;
	m->session.version = body[0] = offer[1] == 1 ? 1 : m->newest_version;
	for (; n < MAX_FIRMWARE && c->firmware[n] != '\0'; n++)
		body[6 + n] = (uint8_t)c->firmware[n];
	tm_put16(body + 3, c->capabilities);
	body[5] = n;
#if TM_UMTS_CELLS > 0
	if (m->umts.cells > 0) {
		body[4] |= HAS_UMTS;
		body[6 + n++] = m->umts.cells;
	}
#endif
	tm_send(m, TM_WELCOME, body, 6u + n);
	return true;
}

static void reject(struct tm_modem *m, uint8_t type, bool known)
{
	const uint8_t body[] = { type, known };

	tm_send(m, TM_REJECT, body, sizeof body);
}

static void handle(struct tm_modem *m, uint8_t type, const uint8_t *body, size_t length)
{
	bool ok;

	if (type == TM_HELLO) {
		ok = hello(m, body, length);
#if TM_GSM_CELLS > 0
	} else if (type >= TM_GSM_CELL && type <= TM_PRIMARY_STOP) {
		ok = m->session.version != 0 && tm_gsm_handle(m, type, body, length);
#endif
#if TM_LTE_CELLS > 0
	} else if (type >= TM_LTE_CELL && type <= (m->session.version >= 2 ? TM_SI_WINDOW : TM_PLAN)) {
		ok = m->session.version != 0 && tm_lte_handle(m, type, body, length);
#endif
#if TM_UMTS_CELLS > 0
	} else if (type >= TM_UMTS_CELL && type <= TM_UMTS_ETWS_STOP) {
		ok = m->session.version != 0 && tm_umts_handle(m, type, body, length);
#endif
	} else {
		reject(m, type, false);
		return;
	}
	if (!ok)
		reject(m, type, true);
}

static size_t message_size(const uint8_t *message)
{
	return MESSAGE_HEADER + (size_t)tm_get16(message + 1);
}

static void read_payload(struct tm_modem *m, const uint8_t *payload, size_t left)
{
	while (left > 0) {
		if (left < MESSAGE_HEADER || tm_get16(payload + 1) > left - MESSAGE_HEADER) {
			reject(m, payload[0], true);
			return;
		}
		const size_t size = message_size(payload);

		handle(m, payload[0], payload + MESSAGE_HEADER, size - MESSAGE_HEADER);
		payload += size;
		left -= size;
	}
}

void tm_take(struct tm_modem *m, const uint8_t frame[TM_FRAME], uint32_t now_ms)
{
	const uint32_t session = tm_get32(frame + 4);
	const uint8_t sequence = frame[8], ack = frame[9];
	const size_t length = tm_get16(frame + 10);

	if (tm_get16(frame) != MAGIC || length > MAX_PAYLOAD || tm_get32(frame + CRC_AT) != crc32(frame, CRC_AT))
		return;
	if (frame[2] & START && session != m->session.id) {
		tm_end_session(m);
		m->session.id = session;
	}
	if (session == 0 || session != m->session.id)
		return;
	m->session.heard_ms = now_ms;

	if (m->session.in_flight > 0 && ack == m->session.sent) {
		m->session.waiting -= m->session.in_flight;
		memmove(m->session.backlog, m->session.backlog + m->session.in_flight, m->session.waiting);
		m->session.in_flight = 0;
	}
	if (length > 0 && sequence == (uint8_t)(m->session.received + 1)) {
		m->session.received = sequence;
		read_payload(m, frame + HEADER, length);
	}
}

void tm_load(struct tm_modem *m, uint8_t frame[TM_FRAME])
{
	size_t n;

	if (m->session.overflowed)
		tm_end_session(m);
	n = m->session.in_flight;
	if (n == 0 && m->session.waiting > 0) {
		while (n < m->session.waiting && n + message_size(m->session.backlog + n) <= MAX_PAYLOAD)
			n += message_size(m->session.backlog + n);
		m->session.in_flight = n;
		m->session.sent++;
	}
	memset(frame, 0, TM_FRAME);
	tm_put16(frame, MAGIC);
	tm_put32(frame + 4, m->session.id);
	frame[8] = m->session.sent;
	frame[9] = m->session.received;
	tm_put16(frame + 10, (uint32_t)n);
	memcpy(frame + HEADER, m->session.backlog, n);
	tm_put32(frame + CRC_AT, crc32(frame, CRC_AT));
}

bool tm_pending(const struct tm_modem *m)
{
	return m->session.waiting > 0;
}
