#include "mtp/label.h"

/* Every variant sends the DPC, the OPC and the SLS in that order, least significant bit first. */
static const struct layout {
    uint8_t point_code_bits;
    uint8_t sls_bits;
    uint8_t octets;
} layouts[] = {
    [VARIANT_ITU] = {14, 4, 4},
    [VARIANT_ANSI] = {24, 8, 7},
    [VARIANT_CHINA] = {24, 4, 7},
};

static uint64_t low_bits(uint64_t value, unsigned count)
{
    return value & ((UINT64_C(1) << count) - 1);
}

size_t label_length(enum mtp_variant variant)
{
    return 1U + layouts[variant].octets;
}

bool label_decode(enum mtp_variant variant, const uint8_t *message, size_t length,
                  struct sigstp_msu *msu)
{
    const struct layout *layout = &layouts[variant];
    size_t header = label_length(variant);
    if (length < header)
        return false;

    uint64_t label = 0;
    for (unsigned i = 0; i < layout->octets; i++)
        label |= (uint64_t)message[1 + i] << 8 * i;
    unsigned bits = layout->point_code_bits;
    *msu = (struct sigstp_msu){
        .dpc = (uint32_t)low_bits(label, bits),
        .opc = (uint32_t)low_bits(label >> bits, bits),
        .sls = (uint8_t)low_bits(label >> 2 * bits, layout->sls_bits),
        .si = message[0] & 0x0f,
        .mp = message[0] >> 4 & 3,
        .ni = message[0] >> 6,
        .length = (uint32_t)(length - header),
        .data = message + header,
    };
    return true;
}

bool label_fits(enum mtp_variant variant, const struct sigstp_msu *msu)
{
    return (msu->opc | msu->dpc) >> layouts[variant].point_code_bits == 0 &&
           msu->si < SIGSTP_SI_COUNT && msu->ni <= 3;
}

void label_encode(enum mtp_variant variant, const struct sigstp_msu *msu, struct writer *writer)
{
    const struct layout *layout = &layouts[variant];
    unsigned bits = layout->point_code_bits;
    uint64_t label = low_bits(msu->dpc, bits) | low_bits(msu->opc, bits) << bits |
                     low_bits(msu->sls, layout->sls_bits) << 2 * bits;

    write_u8(writer, (uint8_t)((msu->ni & 3) << 6 | (msu->mp & 3) << 4 | (msu->si & 0x0f)));
    for (unsigned i = 0; i < layout->octets; i++)
        write_u8(writer, (uint8_t)(label >> 8 * i));
    write_bytes(writer, msu->data, msu->length);
}
