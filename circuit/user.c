#include "circuit/user.h"

#include "circuit/table.h"

void circuit_transfer(const struct circuit_relation *relation, uint8_t si, unsigned cic,
                      const uint8_t *octets, size_t length)
{
    const struct circuit_user *user = &relation->table->user;
    const struct sigstp_msu msu = {
        .opc = relation->opc,
        .dpc = relation->dpc,
        .si = si,
        .ni = relation->group->ni,
        .sls = circuit_sls(cic),
        .length = (uint32_t)length,
        .data = octets,
    };
    user->transfer(user->context, relation->network, &msu);
}

void circuit_request_media(struct circuit *circuit, enum circuit_media request)
{
    const struct circuit_user *user = &circuit->group->relation->table->user;
    if (user->media)
        user->media(user->context, circuit, request);
}

void circuit_report_recheck(struct circuit *circuit, enum circuit_recheck step)
{
    const struct circuit_user *user = &circuit->group->relation->table->user;
    if (user->recheck)
        user->recheck(user->context, circuit, step);
}

void circuit_notify(const struct circuit_relation *relation, unsigned cic, bool alarm,
                    const char *text)
{
    const struct circuit_user *user = &relation->table->user;
    /* A group message may begin at a code that is not equipped. */
    const struct circuit *circuit = circuit_from(relation, cic);
    if (user->notify)
        user->notify(user->context, circuit ? circuit->group : relation->group, cic, alarm, text);
}
