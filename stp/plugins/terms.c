#include "stp/plugins/terms.h"

_Static_assert((int)SIGSTP_ITU == VARIANT_ITU && (int)SIGSTP_ANSI == VARIANT_ANSI &&
                   (int)SIGSTP_CHINA == VARIANT_CHINA,
               "the variants of the interface are MTP's");

struct sigstp_network plugin_network_of(const struct network_settings *settings)
{
    return (struct sigstp_network){sizeof(struct sigstp_network), settings->name,
                                   (enum sigstp_variant)settings->variant, settings->point_code,
                                   (uint8_t)settings->indicator};
}

bool plugin_indication_of(const struct mtp_notice *notice, struct sigstp_indication *indication)
{
    *indication = (struct sigstp_indication){
        .size = sizeof *indication,
        .kind = notice->kind == NOTICE_CONGESTED ? SIGSTP_CONGESTED : SIGSTP_USER_PART_UNAVAILABLE,
        .affected = notice->affected,
        .level = notice->level,
        .si = notice->si,
        .cause = notice->cause <= SIGSTP_USER_INACCESSIBLE ? notice->cause : 0,
    };
    return notice->kind != NOTICE_UNREACHABLE;
}
