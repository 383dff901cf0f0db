#include "tools/table.h"

#include "base/macros.h"
#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

enum { FIRST_BUCKET_COUNT = 64 };

struct table_entry {
    struct table_entry *next_in_bucket;
    TAILQ_ENTRY(table_entry) age;
    uint64_t hash;
    uint64_t value[]; /* and then the key */
};

/* FNV-1a, with the high half folded in because buckets are chosen by the low bits. */
uint64_t fingerprint(uint64_t seed, const void *bytes, size_t length)
{
    uint64_t hash = seed * 0x9e3779b97f4a7c15 ^ 0xcbf29ce484222325;
    for (size_t i = 0; i < length; i++)
        hash = (hash ^ ((const uint8_t *)bytes)[i]) * 0x100000001b3;
    return hash ^ hash >> 32;
}

static void *key_of(const struct table *table, struct table_entry *entry)
{
    return (uint8_t *)entry->value + table->value_size;
}

static struct table_entry **bucket_of(const struct table *table, uint64_t hash)
{
    return &table->buckets[hash & (table->bucket_count - 1)];
}

static void put_in_bucket(struct table *table, struct table_entry *entry)
{
    struct table_entry **bucket = bucket_of(table, entry->hash);
    entry->next_in_bucket = *bucket;
    *bucket = entry;
}

static void grow(struct table *table)
{
    if (!table->buckets)
        TAILQ_INIT(&table->by_age);
    free(table->buckets);
    table->bucket_count = MAX_OF(FIRST_BUCKET_COUNT, table->bucket_count * 2);
    table->buckets = allocate_array(table->bucket_count, sizeof *table->buckets);
    for (struct table_entry *entry = TAILQ_FIRST(&table->by_age); entry;
         entry = TAILQ_NEXT(entry, age))
        put_in_bucket(table, entry);
}

static void *find_hashed(struct table *table, const void *key, uint64_t hash)
{
    if (!table->count)
        return NULL;
    for (struct table_entry *entry = *bucket_of(table, hash); entry;
         entry = entry->next_in_bucket) {
        if (entry->hash == hash && memcmp(key_of(table, entry), key, table->key_size) == 0) {
            TAILQ_REMOVE(&table->by_age, entry, age);
            TAILQ_INSERT_TAIL(&table->by_age, entry, age);
            return entry->value;
        }
    }
    return NULL;
}

void *table_find(struct table *table, const void *key)
{
    return find_hashed(table, key, fingerprint(0, key, table->key_size));
}

static void unlink_entry(struct table *table, struct table_entry *entry)
{
    struct table_entry **link = bucket_of(table, entry->hash);
    while (*link != entry)
        link = &(*link)->next_in_bucket;
    *link = entry->next_in_bucket;
    TAILQ_REMOVE(&table->by_age, entry, age);
    table->count--;
}

static void drop(struct table *table, struct table_entry *entry)
{
    unlink_entry(table, entry);
    if (table->dropped)
        table->dropped(table->context, entry->value);
    free(entry);
}

void *table_get(struct table *table, const void *key, bool *added)
{
    uint64_t hash = fingerprint(0, key, table->key_size);
    void *value = find_hashed(table, key, hash);
    if (added)
        *added = !value;
    if (value)
        return value;

    if (table->count == table->bucket_count)
        grow(table);
    if (table->count == table->limit)
        drop(table, TAILQ_FIRST(&table->by_age));
    struct table_entry *entry = allocate(sizeof *entry + table->value_size + table->key_size);
    entry->hash = hash;
    memcpy(key_of(table, entry), key, table->key_size);
    put_in_bucket(table, entry);
    TAILQ_INSERT_TAIL(&table->by_age, entry, age);
    table->count++;
    return entry->value;
}

void table_remove(struct table *table, void *value)
{
    struct table_entry *entry = CONTAINER_OF(value, struct table_entry, value);
    unlink_entry(table, entry);
    free(entry);
}

void table_visit(const struct table *table, void (*visit)(void *context, void *value),
                 void *context)
{
    for (struct table_entry *entry = TAILQ_FIRST(&table->by_age); entry;
         entry = TAILQ_NEXT(entry, age))
        visit(context, entry->value);
}

void table_clear(struct table *table)
{
    for (struct table_entry *entry = TAILQ_FIRST(&table->by_age), *next; entry; entry = next) {
        next = TAILQ_NEXT(entry, age);
        drop(table, entry);
    }
    free(table->buckets);
    table->buckets = NULL;
    table->bucket_count = 0;
}
