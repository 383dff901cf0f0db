#include "test/fuzz/round_trips.h"

#include "isup/message.h"
#include "m3ua/data.h"
#include "mtp/label.h"
#include "plugins/satellite/siup.h"

#include <stdlib.h>

static bool same_octets(const uint8_t *a, size_t a_length, const uint8_t *b, size_t b_length)
{
    return a_length == b_length && (!a_length || memcmp(a, b, a_length) == 0);
}

static void check_management(const struct sigstp_msu *msu)
{
    struct management_message first, second;
    if (management_decode(msu, &first) != MANAGEMENT_SOUND)
        return;
    uint8_t once[MANAGEMENT_MAX_LENGTH], twice[MANAGEMENT_MAX_LENGTH];
    struct sigstp_msu encoded = management_encode(&first, msu->ni, once);
    REQUIRE(management_decode(&encoded, &second) == MANAGEMENT_SOUND);
    REQUIRE(first.type == second.type && first.number == second.number &&
            first.destination == second.destination);
    struct sigstp_msu again = management_encode(&second, msu->ni, twice);
    REQUIRE(same_octets(once, encoded.length, twice, again.length));
}

static void check_isup(const struct sigstp_msu *msu)
{
    struct isup_message first, second;
    uint8_t room[ISUP_MAX_LENGTH];
    if (isup_decode(&first, msu->data, msu->length) != ISUP_WELL_FORMED)
        return;
    /* Pointers may overlap, so that what came cannot always be laid out again. */
    size_t length = isup_encode(&first, room, sizeof room);
    if (!length)
        return;
    REQUIRE(isup_decode(&second, room, length) == ISUP_WELL_FORMED);
    REQUIRE(first.cic == second.cic && first.type == second.type && first.count == second.count);
    for (size_t i = 0; i < first.count; i++) {
        const struct isup_parameter *a = &first.parameters[i], *b = &second.parameters[i];
        REQUIRE(a->code == b->code && same_octets(a->value, a->length, b->value, b->length));
    }
}

static void check_tup(const struct sigstp_msu *msu)
{
    struct tup_message first, second;
    uint8_t room[2][MAX_MESSAGE];
    struct writer once = writer_of(room[0], MAX_MESSAGE), twice = writer_of(room[1], MAX_MESSAGE);
    if (tup_decode(msu, &first) != TUP_DECODED)
        return;
    REQUIRE(tup_encode(&first, &once));
    struct sigstp_msu encoded = *msu;
    encoded.data = once.start;
    encoded.length = (uint32_t)once.length;
    REQUIRE(tup_decode(&encoded, &second) == TUP_DECODED);
    REQUIRE(first.cic == second.cic && first.type == second.type && tup_encode(&second, &twice));
    REQUIRE(same_octets(once.start, once.length, twice.start, twice.length));
}

static void check_siup(const struct sigstp_msu *msu)
{
    struct siup_message first, second;
    uint8_t once[SIUP_MAX_LENGTH], twice[SIUP_MAX_LENGTH];
    if (siup_decode(&first, msu->data, msu->length) != SIUP_DECODED)
        return;
    size_t length = siup_encode(&first, once);
    REQUIRE(siup_decode(&second, once, length) == SIUP_DECODED);
    for (size_t i = 0; i < SIUP_PARAMETER_COUNT; i++)
        REQUIRE(first.parameters[i].count == second.parameters[i].count);
    REQUIRE(same_octets(once, length, twice, siup_encode(&second, twice)));
}

void check_msu_round_trip(const uint8_t *bytes, size_t length)
{
    uint8_t *copy = exact_copy(bytes, length), room[MAX_MESSAGE];
    struct writer writer = writer_of(room, sizeof room);
    struct sigstp_msu msu;
    if (length <= MAX_MSU && label_decode(VARIANT_ITU, copy, length, &msu)) {
        label_encode(VARIANT_ITU, &msu, &writer);
        REQUIRE(same_octets(bytes, length, room, writer.length));
        if (is_management(&msu))
            check_management(&msu);
        else if (msu.si == SIGSTP_SI_ISUP)
            check_isup(&msu);
        else if (msu.si == SIGSTP_SI_TUP)
            check_tup(&msu);
        else if (msu.si == SIGSTP_SI_SIUP)
            check_siup(&msu);
    }
    free(copy);
}

static void check_m3ua_data(const uint8_t *bytes, size_t length)
{
    struct xua_message message;
    struct m3ua_data first, second;
    if (xua_parse(bytes, length, &message) || m3ua_data_parse(message.parameters, &first) ||
        first.msu.length > MAX_MSU)
        return;
    struct message encoded = m3ua_data_of(&first.msu);
    REQUIRE(!xua_parse(encoded.bytes, encoded.length, &message));
    REQUIRE(!m3ua_data_parse(message.parameters, &second));
    REQUIRE(same_octets(first.msu.data - M3UA_LABEL_LENGTH, M3UA_LABEL_LENGTH + first.msu.length,
                        second.msu.data - M3UA_LABEL_LENGTH,
                        M3UA_LABEL_LENGTH + second.msu.length));
}

static void check_unit(const uint8_t *bytes, size_t length)
{
    struct signal_unit unit;
    if (!unit_decode(bytes, length, &unit))
        return;
    struct message encoded = unit_of(unit);
    encoded.bytes[2] |= bytes[2] & 0xc0; /* Q.703 2.2: two spare bits */
    REQUIRE(same_octets(bytes, length, encoded.bytes, encoded.length));
}

void check_round_trip(enum port_kind kind, const uint8_t *bytes, size_t length)
{
    if (kind == MTP2_END)
        check_unit(bytes, length);
    else if (kind == M3UA_ASP || kind == M3UA_GATEWAY)
        check_m3ua_data(bytes, length);
}
