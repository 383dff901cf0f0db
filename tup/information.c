#include "tup/information.h"

#include "base/macros.h"

static const struct {
    uint8_t question;
    uint8_t answer;
} pairs[] = {
    {TUP_ASKS_CATEGORY, TUP_GIVES_CATEGORY},
    {TUP_ASKS_CALLING, TUP_GIVES_CALLING},
    {TUP_ASKS_ORIGINAL, TUP_GIVES_ORIGINAL},
    {TUP_ASKS_MALICIOUS_CALL, TUP_GIVES_MALICIOUS_CALL | TUP_GIVES_TRANSIT},
    {TUP_ASKS_HOLD, TUP_GIVES_HOLD},
    {TUP_ASKS_ECHO_SUPPRESSOR, TUP_GIVES_ECHO_SUPPRESSOR},
};

static uint8_t answers_to(uint8_t asks)
{
    uint8_t answers = 0;
    for (size_t i = 0; i < COUNT_OF(pairs); i++)
        answers |= asks & pairs[i].question ? pairs[i].answer : 0;
    return answers;
}

struct tup_information tup_information_of(const struct tup_setup *setup)
{
    return (struct tup_information){
        .gives = TUP_GIVES_CATEGORY |
                 (tup_setup_has(setup, TUP_WITH_CALLING) ? TUP_GIVES_CALLING : 0) |
                 (tup_setup_has(setup, TUP_WITH_ORIGINAL) ? TUP_GIVES_ORIGINAL : 0) |
                 (setup->echo_suppressor ? TUP_GIVES_ECHO_SUPPRESSOR : 0),
        .category = setup->category,
        .calling = setup->calling,
        .original = setup->original,
    };
}

uint8_t tup_information_lacks(const struct tup_information *known, uint8_t asks)
{
    uint8_t lacks = 0;
    for (size_t i = 0; i < COUNT_OF(pairs); i++)
        lacks |= known->gives & pairs[i].answer ? 0 : asks & pairs[i].question;
    return lacks;
}

void tup_information_learn(struct tup_information *known, uint8_t asks,
                           const struct tup_information *given)
{
    uint8_t wanted = given->gives & answers_to(asks);
    known->gives |= wanted;
    if (wanted & TUP_GIVES_CATEGORY)
        known->category = given->category;
    if (wanted & TUP_GIVES_CALLING)
        known->calling = given->calling;
    if (wanted & TUP_GIVES_TRANSIT)
        known->transit = given->transit;
    if (wanted & TUP_GIVES_ORIGINAL)
        known->original = given->original;
}

/* Q.723 leaves the trunk's coding open. Ours is the far point code and the CIC, as numbers. */
static struct tup_transit_identity identity_of(const struct tup_entry *entry)
{
    struct tup_transit_identity identity = {
        .type = TUP_IDENTITY_POINT_CODE, .point_code = entry->own_point_code, .trunk_length = 4};
    store_be16(identity.trunk, entry->far_point_code);
    store_be16(identity.trunk + 2, entry->cic);
    return identity;
}

struct tup_information tup_information_answer(const struct tup_information *known, uint8_t asks,
                                              const struct tup_entry *entry)
{
    const uint8_t can_say_not_available =
        TUP_GIVES_CATEGORY | TUP_GIVES_CALLING | TUP_GIVES_ORIGINAL;
    struct tup_information answer = *known;
    answer.gives = (known->gives | can_say_not_available) & answers_to(asks);
    if (!(asks & TUP_ASKS_MALICIOUS_CALL))
        return answer;

    answer.gives |= TUP_GIVES_MALICIOUS_CALL;
    bool identified = known->calling.digits[0] && !known->calling.incomplete;
    if (!identified && !(answer.gives & TUP_GIVES_TRANSIT)) {
        answer.gives |= TUP_GIVES_TRANSIT;
        answer.transit = identity_of(entry);
    }
    return answer;
}
