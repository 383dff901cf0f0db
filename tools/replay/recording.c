#include "tools/replay/recording.h"

#include "base/memory.h"
#include "tools/replay/scratch.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

bool recording_open(struct recording *recording, size_t most_parties, struct error *error)
{
    *recording = (struct recording){
        .parties = {.key_size = sizeof(uint64_t),
                    .value_size = sizeof(struct party),
                    .limit = most_parties},
    };
    char path[PATH_MAX];
    scratch_template(path);
    int descriptor = mkostemp(path, O_CLOEXEC);
    if (descriptor < 0)
        return error_set(error, "cannot make a temporary file like %s: %m", path);
    unlink(path);
    recording->file = fdopen(descriptor, "w+");
    recording->data = allocate(CAPTURE_MAX_MSU);
    return true;
}

static void note_party(struct recording *recording, const struct sigstp_msu *msu,
                       uint32_t point_code)
{
    uint32_t ni = msu->ni % NETWORK_INDICATORS;
    uint64_t key = (uint64_t)ni << 32 | point_code;
    struct table *parties = &recording->parties;
    if (parties->count == parties->limit && !table_find(parties, &key)) {
        recording->too_many_parties = true;
        return;
    }
    struct party *party = table_get(parties, &key, NULL);
    *party = (struct party){ni, point_code, party->sends_to_itself || msu->opc == msu->dpc};
}

bool recording_add(struct recording *recording, const struct captured_msu *captured)
{
    const struct sigstp_msu *msu = &captured->msu;
    if (msu->si <= SIGSTP_SI_SPECIAL_TEST)
        return true;
    note_party(recording, msu, msu->opc);
    note_party(recording, msu, msu->dpc);
    recording->count++;
    fwrite(captured, sizeof *captured, 1, recording->file);
    if (msu->length)
        fwrite(msu->data, msu->length, 1, recording->file);
    return !ferror(recording->file);
}

bool recording_rewind(struct recording *recording, struct error *error)
{
    if (fflush(recording->file) != 0 || ferror(recording->file))
        return error_set(error, "cannot write a temporary file: %m; TMPDIR says where it goes");
    rewind(recording->file);
    return true;
}

bool recording_next(struct recording *recording, struct captured_msu *captured)
{
    if (fread(captured, sizeof *captured, 1, recording->file) != 1)
        return false;
    captured->msu.data = recording->data;
    return fread(recording->data, 1, captured->msu.length, recording->file) == captured->msu.length;
}

void recording_close(struct recording *recording)
{
    if (recording->file)
        fclose(recording->file);
    table_clear(&recording->parties);
    free(recording->data);
}
