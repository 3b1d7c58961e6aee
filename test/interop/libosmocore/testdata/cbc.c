/* A CBC whose every octet is made and read by libosmocore.
 *
 * Standard input is a connected socket. Each argument is one step:
 *   hear                        read a message
 *   write:ID:SERIAL:OLD:CELLS   and so on for etws, kill, killetws, status,
 *                               load, reset and alive: send, then read the answer
 * OLD is 0 for none. CELLS is a form, such as cgi, and names our cell 001-01-23-1,
 * or with a + after it a foreign one too. It prints a line for each message read.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <osmocom/core/msgb.h>
#include <osmocom/core/talloc.h>
#include <osmocom/gsm/cbsp.h>

static void die(const char *what, const char *detail)
{
	fprintf(stderr, "%s: %s\n", what, detail ? detail : "");
	exit(1);
}

static void add_cell(struct osmo_cbsp_cell_list *list, uint16_t lac, uint16_t ci)
{
	struct osmo_cbsp_cell_ent *e = talloc_zero(NULL, struct osmo_cbsp_cell_ent);
	struct osmo_location_area_id lai = { .plmn = { .mcc = 1, .mnc = 1 }, .lac = lac };

	switch (list->id_discr) {
	case CELL_IDENT_WHOLE_GLOBAL:
		e->cell_id.global = (struct osmo_cell_global_id){ lai, ci };
		break;
	case CELL_IDENT_LAC_AND_CI:
		e->cell_id.lac_and_ci = (struct osmo_lac_and_ci_id){ lac, ci };
		break;
	case CELL_IDENT_CI:
		e->cell_id.ci = ci;
		break;
	case CELL_IDENT_LAI_AND_LAC:
		e->cell_id.lai_and_lac = lai;
		break;
	case CELL_IDENT_LAC:
		e->cell_id.lac = lac;
		break;
	default:
		return;
	}
	llist_add_tail(&e->list, &list->list);
}

static void set_cells(struct osmo_cbsp_cell_list *list, const char *cells)
{
	static const char *forms[] = { "cgi", "lacci", "ci", "", "lai", "lac", "all" };
	size_t length = strcspn(cells, "+");

	for (size_t i = 0; i < ARRAY_SIZE(forms); i++)
		if (strlen(forms[i]) == length && !strncmp(cells, forms[i], length))
			list->id_discr = i;
	add_cell(list, 23, 1);
	if (cells[length])
		add_cell(list, 99, 98);
}

static void fill_cbs(struct osmo_cbsp_write_replace *w)
{
	w->is_cbs = true;
	w->u.cbs.category = CBSP_CATEG_BACKGROUND;
	w->u.cbs.rep_period = 300;
	w->u.cbs.num_bcast_req = 7;
	w->u.cbs.dcs = 0x0f;
	INIT_LLIST_HEAD(&w->u.cbs.msg_content);
	for (int i = 0; i < 2; i++) {
		struct osmo_cbsp_content *page = talloc_zero(NULL, struct osmo_cbsp_content);
		page->user_len = sizeof(page->data);
		llist_add_tail(&page->list, &w->u.cbs.msg_content);
	}
}

static void ask(const char *verb, uint16_t id, uint16_t serial, uint16_t old, const char *cells)
{
	enum cbsp_channel_ind basic = CBSP_CHAN_IND_BASIC;
	struct osmo_cbsp_decoded *m;

	if (!strcmp(verb, "write") || !strcmp(verb, "etws")) {
		m = osmo_cbsp_decoded_alloc(NULL, CBSP_MSGT_WRITE_REPLACE);
		struct osmo_cbsp_write_replace *w = &m->u.write_replace;
		w->msg_id = id;
		w->new_serial_nr = serial;
		w->old_serial_nr = old ? &old : NULL;
		set_cells(&w->cell_list, cells);
		if (!strcmp(verb, "write")) {
			fill_cbs(w);
		} else {
			w->u.emergency.indicator = 1;
			w->u.emergency.warning_type = 0x0380;
			w->u.emergency.warning_period = 3600;
		}
	} else if (!strncmp(verb, "kill", 4)) {
		m = osmo_cbsp_decoded_alloc(NULL, CBSP_MSGT_KILL);
		m->u.kill.msg_id = id;
		m->u.kill.old_serial_nr = serial;
		m->u.kill.channel_ind = verb[4] ? NULL : &basic;
		set_cells(&m->u.kill.cell_list, cells);
	} else if (!strcmp(verb, "status")) {
		m = osmo_cbsp_decoded_alloc(NULL, CBSP_MSGT_MSG_STATUS_QUERY);
		m->u.msg_status_query.msg_id = id;
		m->u.msg_status_query.old_serial_nr = serial;
		set_cells(&m->u.msg_status_query.cell_list, cells);
	} else if (!strcmp(verb, "load")) {
		m = osmo_cbsp_decoded_alloc(NULL, CBSP_MSGT_LOAD_QUERY);
		set_cells(&m->u.load_query.cell_list, cells);
	} else if (!strcmp(verb, "reset")) {
		m = osmo_cbsp_decoded_alloc(NULL, CBSP_MSGT_RESET);
		set_cells(&m->u.reset.cell_list, cells);
	} else if (!strcmp(verb, "alive")) {
		m = osmo_cbsp_decoded_alloc(NULL, CBSP_MSGT_KEEP_ALIVE);
		m->u.keep_alive.repetition_period = 30;
	} else {
		m = osmo_cbsp_decoded_alloc(NULL, CBSP_MSGT_KEEP_ALIVE_COMPL); /* no BSC expects this */
	}

	struct msgb *octets = osmo_cbsp_encode(NULL, m);
	if (!octets)
		die("cannot encode", osmo_cbsp_errstr);
	if (write(STDIN_FILENO, msgb_data(octets), msgb_length(octets)) != msgb_length(octets))
		die("cannot write", verb);
}

static void show_cell(const char *label, enum CELL_IDENT form, const union gsm0808_cell_id_u *id)
{
	char name[64];

	gsm0808_cell_id_u_name(name, sizeof(name), form, id);
	printf(" %s=%s", label, name);
}

static void show_cells(const struct osmo_cbsp_cell_list *l)
{
	const struct osmo_cbsp_cell_ent *e;

	llist_for_each_entry(e, &l->list, list)
		show_cell("cell", l->id_discr, &e->cell_id);
}

static void show_counts(const struct osmo_cbsp_num_compl_list *l)
{
	const struct osmo_cbsp_num_compl_ent *e;

	llist_for_each_entry(e, &l->list, list) {
		show_cell("count", l->id_discr, &e->cell_id);
		printf(":%u:%u", e->num_compl, e->num_bcast_info);
	}
}

static void show_loads(const struct osmo_cbsp_loading_list *l)
{
	const struct osmo_cbsp_loading_ent *e;

	llist_for_each_entry(e, &l->list, list) {
		show_cell("load", l->id_discr, &e->cell_id);
		printf(":%u:%u", e->load[0], e->load[1]);
	}
}

/* libosmocore 1.7 takes each cause from one octet too early, in OsmoBSC's replies
 * too, and is out of step after that. So only the first cell is shown. */
static void show_failures(const struct llist_head *l)
{
	const struct osmo_cbsp_fail_ent *e = llist_first_entry(l, struct osmo_cbsp_fail_ent, list);

	show_cell("failed", e->id_discr, &e->cell_id);
}

#define SHOW_RESULT(r, serial) \
	(printf(" %u/%u", (r).msg_id, (r).serial), show_counts(&(r).num_compl_list))

static void hear(void)
{
	struct msgb *octets = NULL, *partial = NULL;
	int rc;

	while ((rc = osmo_cbsp_recv_buffered(NULL, STDIN_FILENO, &octets, &partial)) == -EAGAIN)
		;
	if (rc < 0 || !octets)
		die("cannot read", strerror(-rc));
	struct osmo_cbsp_decoded *m = osmo_cbsp_decode(NULL, octets);
	if (!m)
		die(msgb_hexdump(octets), osmo_cbsp_errstr);

	printf("%s", get_value_string(cbsp_msg_type_names, m->msg_type));
	switch (m->msg_type) {
	case CBSP_MSGT_WRITE_REPLACE_COMPL:
		SHOW_RESULT(m->u.write_replace_compl, new_serial_nr);
		show_cells(&m->u.write_replace_compl.cell_list);
		break;
	case CBSP_MSGT_WRITE_REPLACE_FAIL:
		SHOW_RESULT(m->u.write_replace_fail, new_serial_nr);
		show_cells(&m->u.write_replace_fail.cell_list);
		show_failures(&m->u.write_replace_fail.fail_list);
		break;
	case CBSP_MSGT_KILL_COMPL:
		SHOW_RESULT(m->u.kill_compl, old_serial_nr);
		show_cells(&m->u.kill_compl.cell_list);
		break;
	case CBSP_MSGT_KILL_FAIL:
		SHOW_RESULT(m->u.kill_fail, old_serial_nr);
		show_failures(&m->u.kill_fail.fail_list);
		break;
	case CBSP_MSGT_MSG_STATUS_QUERY_COMPL:
		SHOW_RESULT(m->u.msg_status_query_compl, old_serial_nr);
		break;
	case CBSP_MSGT_MSG_STATUS_QUERY_FAIL:
		SHOW_RESULT(m->u.msg_status_query_fail, old_serial_nr);
		show_failures(&m->u.msg_status_query_fail.fail_list);
		break;
	case CBSP_MSGT_LOAD_QUERY_COMPL:
		show_loads(&m->u.load_query_compl.loading_list);
		break;
	case CBSP_MSGT_LOAD_QUERY_FAIL:
		show_loads(&m->u.load_query_fail.loading_list);
		show_failures(&m->u.load_query_fail.fail_list);
		break;
	case CBSP_MSGT_RESET_COMPL:
		show_cells(&m->u.reset_compl.cell_list);
		break;
	case CBSP_MSGT_RESET_FAIL:
		show_cells(&m->u.reset_fail.cell_list);
		show_failures(&m->u.reset_fail.fail_list);
		break;
	case CBSP_MSGT_RESTART:
		show_cells(&m->u.restart.cell_list);
		printf(" type=%u lost=%u", m->u.restart.bcast_msg_type, m->u.restart.recovery_ind);
		break;
	case CBSP_MSGT_FAILURE:
		show_failures(&m->u.failure.fail_list);
		printf(" type=%u", m->u.failure.bcast_msg_type);
		break;
	case CBSP_MSGT_ERROR_IND:
		printf(" cause=%u", m->u.error_ind.cause);
		break;
	default:
		break;
	}
	printf("\n");
}

int main(int argc, char **argv)
{
	for (int i = 1; i < argc; i++) {
		char verb[16] = "", cells[16] = "";
		unsigned id = 0, serial = 0, old = 0;

		sscanf(argv[i], "%15[a-z]:%u:%u:%u:%15s", verb, &id, &serial, &old, cells);
		if (strcmp(verb, "hear"))
			ask(verb, id, serial, old, cells);
		hear();
	}
	return 0;
}
