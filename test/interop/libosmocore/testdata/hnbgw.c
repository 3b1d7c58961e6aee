/* A gateway's part in HNB registration, coded by libosmo-hnbap. It reads the PDU that
 * its argument has in hex, prints what that holds, and then any answer in hex. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <osmocom/core/application.h>
#include <osmocom/core/msgb.h>
#include <osmocom/hnbap/hnbap_common.h>
#include <osmocom/hnbap/hnbap_ies_defs.h>

/* The libraries leave these to the program. */
void *talloc_asn1_ctx;
int asn1_xer_print;

static void check(int ok, const char *what)
{
	if (!ok) {
		fprintf(stderr, "libosmo-hnbap cannot %s\n", what);
		exit(1);
	}
}

static void show(const char *name, const uint8_t *octets, int n)
{
	printf(" %s=%s", name, osmo_hexdump_nospc(octets, n));
}

static void accept_hnb(ANY_t *value)
{
	HNBAP_HNBRegisterRequestIEs_t ies;
	HNBAP_HNBRegisterAcceptIEs_t accept = { .rnc_id = 23 };
	HNBAP_HNBRegisterAccept_t out;
	struct msgb *pdu;

	check(hnbap_decode_hnbregisterrequesties(&ies, value) >= 0, "read the registration");
	printf("REGISTER %.*s", ies.hnB_Identity.hNB_Identity_Info.size, ies.hnB_Identity.hNB_Identity_Info.buf);
	show("plmn", ies.plmNidentity.buf, ies.plmNidentity.size);
	show("cell", ies.cellIdentity.buf, ies.cellIdentity.size);
	show("lac", ies.lac.buf, ies.lac.size);
	show("rac", ies.rac.buf, ies.rac.size);
	show("sac", ies.sac.buf, ies.sac.size);

	memset(&out, 0, sizeof(out));
	check(hnbap_encode_hnbregisteraccepties(&out, &accept) >= 0, "write the answer");
	pdu = hnbap_generate_successful_outcome(HNBAP_ProcedureCode_id_HNBRegister, HNBAP_Criticality_reject,
						&asn_DEF_HNBAP_HNBRegisterAccept, &out);
	check(pdu != NULL, "wrap the answer");
	printf("\n%s\n", osmo_hexdump_nospc(msgb_data(pdu), msgb_length(pdu)));
}

static void release_hnb(ANY_t *value)
{
	HNBAP_HNBDe_RegisterIEs_t ies;

	check(hnbap_decode_hnbde_registeries(&ies, value) >= 0, "read the deregistration");
	printf("DE-REGISTER %s\n", hnbap_cause_str(&ies.cause));
}

int main(int argc, char **argv)
{
	static const struct log_info no_categories;
	uint8_t octets[1024];
	HNBAP_HNBAP_PDU_t *pdu = NULL;
	HNBAP_InitiatingMessage_t *m;
	int n = argc == 2 ? osmo_hexparse(argv[1], octets, sizeof(octets)) : -1;

	check(n > 0, "read the argument");
	osmo_init_logging2(NULL, &no_categories);
	hnbap_set_log_area(DLGLOBAL);
	check(aper_decode(NULL, &asn_DEF_HNBAP_HNBAP_PDU, (void **)&pdu, octets, n, 0, 0).code == RC_OK, "read the PDU");
	check(pdu->present == HNBAP_HNBAP_PDU_PR_initiatingMessage, "take an outcome");
	m = &pdu->choice.initiatingMessage;
	if (m->procedureCode == HNBAP_ProcedureCode_id_HNBRegister)
		accept_hnb(&m->value);
	else if (m->procedureCode == HNBAP_ProcedureCode_id_HNBDe_Register)
		release_hnb(&m->value);
	else
		check(0, "take that procedure");
	return 0;
}
