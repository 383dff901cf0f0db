#include "plugins/exchange/interworking/settings.h"

#include "base/macros.h"
#include "isup/codes.h"
#include "tup/message.h"

enum { MAX_CAUSE = 127 };

static const struct sigstp_choice signal_names[] = {
    {"sec", TUP_SEC}, {"cgc", TUP_CGC},
    {"nnc", TUP_NNC}, {"adi", TUP_ADI},
    {"cfl", TUP_CFL}, {"ssb", TUP_SSB},
    {"unn", TUP_UNN}, {"los", TUP_LOS},
    {"sst", TUP_SST}, {"acb", TUP_ACB},
    {"dpn", TUP_DPN}, {"mpr", TUP_MPR},
    {"eum", TUP_EUM}, {0},
};

static const struct sigstp_choice medium_names[] = {
    {"audio", ISUP_MEDIUM_AUDIO},
    {"speech", ISUP_MEDIUM_SPEECH},
    {0},
};

#define TO_ISUP(...) SIGSTP_FIELD(struct cause_override, __VA_ARGS__)
static const struct sigstp_field cause_fields[] = {
    {TO_ISUP(signal, SIGSTP_CHOICE, "The TUP signal received"), .choices = signal_names,
     .required = true},
    {TO_ISUP(cause, SIGSTP_NUMBER, "The cause of the REL"), .required = true, .min = 1,
     .max = MAX_CAUSE},
    {TO_ISUP(location, SIGSTP_NUMBER, "Its location; 10 is beyond an interworking point"),
     .fallback = "10", .max = 15},
};
static const struct sigstp_schema cause_schema = {
    SIGSTP_SCHEMA(struct cause_override, cause_fields)};

#define TO_TUP(...) SIGSTP_FIELD(struct signal_override, __VA_ARGS__)
static const struct sigstp_field signal_fields[] = {
    {TO_TUP(causes, SIGSTP_NUMBER, "The causes of a release before address complete"),
     .shape = SIGSTP_MANY, .required = true, .min = 1, .max = MAX_CAUSE, .max_items = MAX_CAUSE},
    {TO_TUP(signal, SIGSTP_CHOICE, "The TUP signal to send for them"), .choices = signal_names,
     .required = true},
};
static const struct sigstp_schema signal_schema = {
    SIGSTP_SCHEMA(struct signal_override, signal_fields)};

#define INTERWORKING(...) SIGSTP_FIELD(struct interworking_settings, __VA_ARGS__)
static const struct sigstp_field interworking_fields[] = {
    {INTERWORKING(to_isup, SIGSTP_SECTION, "Causes that replace those of Table 2/Q.692"),
     .shape = SIGSTP_MANY, .schema = &cause_schema},
    {INTERWORKING(to_tup, SIGSTP_SECTION, "Signals that replace those of its inverse"),
     .shape = SIGSTP_MANY, .schema = &signal_schema},
    {INTERWORKING(medium, SIGSTP_CHOICE, "What ISUP is asked for when no digital path is required"),
     .choices = medium_names, .fallback = "audio"},
};

static void check_interworking(struct sigstp_checker *checker, const void *section)
{
    const struct interworking_settings *settings = section;
    bool has_cause[UINT8_MAX + 1] = {false};
    FOR_EACH(row, settings->to_isup) {
        if (has_cause[row->signal])
            checker->fault(checker, &row->signal, "%s already has a cause; give it only one",
                           tup_type_name((uint8_t)row->signal));
        has_cause[row->signal] = true;
    }
    bool has_signal[MAX_CAUSE + 1] = {false};
    FOR_EACH(row, settings->to_tup) {
        FOR_EACH(cause, row->causes) {
            if (has_signal[*cause])
                checker->fault(checker, cause, "cause %u already has a signal; give it only one",
                               *cause);
            has_signal[*cause] = true;
        }
    }
}

const struct sigstp_schema interworking_schema = {
    SIGSTP_SCHEMA(struct interworking_settings, interworking_fields), .check = check_interworking};
