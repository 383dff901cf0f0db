#include "tup/message.h"

#define TYPE(name, format) [TUP_##name] = {#name, TUP_FORMAT_##format}
static const struct {
    const char *name;
    enum tup_format format;
} types[256] = {
    TYPE(IAM, SETUP),       TYPE(IAI, SETUP),    TYPE(SAM, DIGITS),   TYPE(SAO, DIGITS),
    TYPE(GSM, INFORMATION), TYPE(COT, SIGNAL),   TYPE(CCF, SIGNAL),   TYPE(GRQ, REQUEST),
    TYPE(ACM, COMPLETE),    TYPE(CHG, CHARGING), TYPE(SEC, SIGNAL),   TYPE(CGC, SIGNAL),
    TYPE(NNC, SIGNAL),      TYPE(ADI, SIGNAL),   TYPE(CFL, SIGNAL),   TYPE(SSB, SIGNAL),
    TYPE(UNN, SIGNAL),      TYPE(LOS, SIGNAL),   TYPE(SST, SIGNAL),   TYPE(ACB, SIGNAL),
    TYPE(DPN, SIGNAL),      TYPE(MPR, SIGNAL),   TYPE(EUM, EXTENDED), TYPE(ANU, SIGNAL),
    TYPE(ANC, SIGNAL),      TYPE(ANN, SIGNAL),   TYPE(CBK, SIGNAL),   TYPE(CLF, SIGNAL),
    TYPE(RAN, SIGNAL),      TYPE(FOT, SIGNAL),   TYPE(CCL, SIGNAL),   TYPE(RLG, SIGNAL),
    TYPE(BLO, SIGNAL),      TYPE(BLA, SIGNAL),   TYPE(UBL, SIGNAL),   TYPE(UBA, SIGNAL),
    TYPE(CCR, SIGNAL),      TYPE(RSC, SIGNAL),   TYPE(MGB, GROUP),    TYPE(MBA, GROUP),
    TYPE(MGU, GROUP),       TYPE(MUA, GROUP),    TYPE(HGB, GROUP),    TYPE(HBA, GROUP),
    TYPE(HGU, GROUP),       TYPE(HUA, GROUP),    TYPE(GRS, GROUP),    TYPE(GRA, GROUP),
    TYPE(SGB, GROUP),       TYPE(SBA, GROUP),    TYPE(SGU, GROUP),    TYPE(SUA, GROUP),
    TYPE(ACC, CONGESTION),
};

const char *tup_type_name(uint8_t type)
{
    return types[type].name;
}

enum tup_format tup_format_of(uint8_t type)
{
    return types[type].format;
}

const char *tup_result_text(enum tup_result result)
{
    static const char *const texts[] = {
        [TUP_DECODED] = "decoded",
        [TUP_NO_HEADING] = "too short for a label and a heading",
        [TUP_UNKNOWN_TYPE] = "unknown heading code",
        [TUP_TRUNCATED] = "a field is cut short",
        [TUP_BAD_VALUE] = "a field has a value that is not allowed",
    };
    return texts[result];
}

bool tup_setup_has(const struct tup_setup *setup, enum tup_setup_field field)
{
    /* Fields are sent in the order of their bits. Where a second octet would stand is not said. */
    const unsigned formatless =
        TUP_WITH_FACILITY | TUP_WITH_CALLING_INFORMATION | TUP_WITH_ROUTING_INFORMATION;
    unsigned hiding = (formatless & (field - 1)) | TUP_WITH_SECOND_OCTET;
    return (setup->announced & field) && !(setup->announced & hiding);
}
