#include "test/unit/interworking/office.h"

#include <stdio.h>
#include <string.h>

const struct party WEST = {"west", 101, SIGSTP_SI_ISUP, 5};
const struct party EAST = {"east", 102, SIGSTP_SI_TUP, 37};
const struct party NORTH = {"north", 103, SIGSTP_SI_TUP, 1};
const struct party SOUTH = {"south", 104, SIGSTP_SI_TUP, 1};
const struct party ISUP_CALLER = {"isup_caller", 105, SIGSTP_SI_ISUP, 1};
const struct party TUP_CALLER = {"tup_caller", 106, SIGSTP_SI_TUP, 1};
const struct party FIRST = {"routed", 107, SIGSTP_SI_TUP, 2};
const struct party SECOND = {"routed", 107, SIGSTP_SI_TUP, 3};
const struct party BYPASS = {"bypass", 108, SIGSTP_SI_ISUP, 1};

static const struct party *const parties[] = {&WEST,       &EAST,  &NORTH,  &SOUTH, &ISUP_CALLER,
                                              &TUP_CALLER, &FIRST, &SECOND, &BYPASS};
static char transcripts[COUNT_OF(parties)][2048];

struct rig *office;

#define CONFIGURATION                                                                              \
    "plugins: {gateway: {type: exchange, reset_on_start: false, trunks: {\n"                       \
    "  east: {%s protocol: tup, dpc: 102, cics: 33-63},\n"                                         \
    "  west: {%s protocol: isup, dpc: 101, cics: 1-31, paired_with: east},\n"                      \
    "  north: {protocol: tup, dpc: 103, cics: 1-3, paired_with: south},\n"                         \
    "  south: {protocol: tup, dpc: 104, cics: 1-3},\n"                                             \
    "  isup_caller: {protocol: isup, dpc: 105, cics: 1-3},\n"                                      \
    "  tup_caller: {protocol: tup, dpc: 106, cics: 1-3},\n"                                        \
    "  routed: {protocol: tup, dpc: 107, cics: 2-3},\n"                                            \
    "  bypass: {protocol: isup, dpc: 108, cics: 1}},\n"                                            \
    "  %s number_routes: [{prefix: '1', trunks: [routed, bypass]},\n"                              \
    "    {prefix: '2', trunks: routed, min_digits: 3, max_digits: 5,\n"                            \
    "     called: {strip: 1, prepend: '99'}, calling: {prepend: '44', nature: 4}}]}}\n"

bool reload_office(const char *for_east, const char *for_west, const char *for_exchange)
{
    return rig_reload(office, CONFIGURATION, for_east, for_west, for_exchange);
}

static char *transcript_of(uint32_t point_code, unsigned cic)
{
    for (size_t i = 0; i < COUNT_OF(parties); i++) {
        if (parties[i]->point_code == point_code && parties[i]->cic == cic)
            return transcripts[i];
    }
    fail_msg("a message went to circuit %u of point code %u", cic, point_code);
    return NULL;
}

static void collect(void)
{
    struct sigstp_msu msu;
    while (rig_next(office, &msu)) {
        uint16_t cic = 0;
        assert_true(sigstp_msu_cic(&msu, false, &cic));
        char *text = transcript_of(msu.dpc, cic);
        size_t used = strlen(text);
        assert_true(used + 2 * msu.length + 2 < sizeof transcripts[0]);
        if (used)
            text[used++] = ',';
        for (size_t i = msu.si == SIGSTP_SI_TUP ? 1 : 2; i < msu.length; i++)
            used += (size_t)snprintf(text + used, 3, "%02x", msu.data[i]);
    }
}

void ignore_output(void)
{
    collect();
    memset(transcripts, 0, sizeof transcripts);
}

void expect_at(struct party party, const char *messages, const char *file, int line)
{
    char wanted[sizeof transcripts[0]] = "";
    for (size_t length = 0; *messages; messages++) {
        if (*messages != ' ')
            wanted[length++] = *messages;
    }
    collect();
    char *text = transcript_of(party.point_code, party.cic);
    _assert_string_equal(text, wanted, file, line);
    text[0] = '\0';
}

static bool all_was_expected(void)
{
    bool expected = true;
    collect();
    for (size_t i = 0; i < COUNT_OF(parties); i++) {
        if (transcripts[i][0]) {
            print_error("not expected on %s: %s\n", parties[i]->trunk, transcripts[i]);
            expected = false;
        }
    }
    return expected;
}

void open_office(const char *for_east, const char *for_west, const char *for_exchange)
{
    if (office) {
        assert_true(all_was_expected());
        rig_stop(office);
    }
    office = rig_start(CONFIGURATION, for_east, for_west, for_exchange);
    ignore_output();
}

int office_up(void **state UNUSED)
{
    open_office("", "", "");
    return 0;
}

int office_down(void **state UNUSED)
{
    int status = all_was_expected() ? 0 : -1;
    rig_stop(office);
    office = NULL;
    return status;
}

void hear(struct party party, const char *message)
{
    bool tup = party.si == SIGSTP_SI_TUP;
    char text[1024];
    if (tup)
        snprintf(text, sizeof text, "%02x %s", party.cic >> 4, message);
    else
        snprintf(text, sizeof text, "%02x 00 %s", party.cic, message);
    struct octets data = hex(text);
    rig_receive(office, &(struct sigstp_msu){.opc = party.point_code,
                                             .dpc = RIG_POINT_CODE,
                                             .si = party.si,
                                             .ni = 2,
                                             .sls = party.cic & 15,
                                             .length = (uint32_t)data.length,
                                             .data = data.bytes});
}

const char *state_of(struct party party)
{
    static char text[64];
    snprintf(text, sizeof text, "show circuits %s %u", party.trunk, party.cic);
    json_t *rows = rig_verb(office, text);
    snprintf(text, sizeof text, "%s",
             json_string_value(json_object_get(json_array_get(rows, 0), "state")));
    json_decref(rows);
    return text;
}

void call(struct party from, struct party to, enum phase phase)
{
    static const char *const isup[] = {I_IAM, I_ACM, I_ANM, I_SUS};
    static const char *const tup[] = {T_IAM, T_ACM, T_ANC, T_CBK};
    assert_true(all_was_expected());
    for (enum phase step = SEIZED; step <= phase; step++) {
        struct party speaker = step == SEIZED ? from : to;
        hear(speaker, (speaker.si == SIGSTP_SI_TUP ? tup : isup)[step]);
    }
    ignore_output();
}

void assert_cells(struct party caller, struct party called, const struct cell *cells, size_t count)
{
    for (const struct cell *cell = cells; cell < cells + count; cell++) {
        open_office("", "", "");
        call(caller, called, cell->phase);
        hear(*cell->speaker, cell->input);
        expect(caller, cell->to_caller);
        expect(called, cell->to_called);
        assert_string_equal(state_of(EAST), cell->east_state);
    }
}
