#include "plugins/satellite/siblings.h"

static LIST_HEAD(, satellite) everyone;

void siblings_join(struct satellite *satellite)
{
    LIST_INSERT_HEAD(&everyone, satellite, entry);
}

void siblings_leave(struct satellite *satellite)
{
    LIST_REMOVE(satellite, entry);
}

static bool are_alike(const struct satellite *a, const struct satellite *b)
{
    return a->network == b->network && a->role == b->role;
}

/* The label may name the local exchange first or second. */
static struct relation *relation_of_label(const struct satellite *satellite, uint32_t isc,
                                          const struct siup_message *message)
{
    if (message->isc_opc == isc)
        return relation_between(satellite, isc, message->isc_dpc);
    return message->isc_dpc == isc ? relation_between(satellite, isc, message->isc_opc) : NULL;
}

static bool concerns(const struct relation *relation, const struct sigstp_msu *msu,
                     const struct siup_message *message)
{
    const struct satellite_circuit *circuit = circuit_of(relation, message->cic);
    if (relation->satellite->role == &scm_role)
        return circuit && circuit->scm == msu->dpc;
    return circuit || siup_has(message, SIUP_RANGE);
}

enum sigstp_verdict siblings_take_siup(const struct satellite *first, const struct sigstp_msu *msu)
{
    struct siup_message message;
    enum siup_result result = siup_decode(&message, msu->data, msu->length);
    uint32_t isc = first->role == &scm_role ? msu->opc : msu->dpc;
    struct relation *nearest = NULL;
    bool taken = false;
    const struct satellite *sibling;
    LIST_FOREACH(sibling, &everyone, entry) {
        struct relation *relation =
            are_alike(first, sibling) ? relation_of_label(sibling, isc, &message) : NULL;
        if (!relation)
            continue;
        nearest = relation;
        if (result == SIUP_DECODED && concerns(relation, msu, &message)) {
            first->role->receive_siup(relation, msu, &message);
            taken = true;
        }
    }
    if (!nearest)
        return SIGSTP_DROP;
    if (result != SIUP_DECODED)
        nearest->counts[SIUP_IGNORED]++;
    else if (!taken)
        first->role->receive_siup(nearest, msu, &message);
    return SIGSTP_TAKEN;
}

static struct relation *first_reverse_of(const struct relation *relation)
{
    const struct satellite *sibling;
    LIST_FOREACH(sibling, &everyone, entry) {
        if (sibling == relation->satellite || !are_alike(relation->satellite, sibling))
            continue;
        struct relation *reverse = relation_between(sibling, relation->remote_isc, relation->isc);
        if (reverse)
            return reverse;
    }
    return NULL;
}

struct relation *mate_of(const struct relation *relation)
{
    struct relation *mate = first_reverse_of(relation);
    return mate && first_reverse_of(mate) == relation ? mate : NULL;
}
