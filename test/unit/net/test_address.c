#include "net/address.h"
#include "test/support/unit.h"

#include <string.h>

static union address parsed(const char *host, uint16_t port)
{
    union address address;
    assert_true(address_parse(host, port, &address));
    return address;
}

TEST(addresses_are_written_as_rfc_5952_has_them)
{
    static const char *const cases[][2] = {
        {"192.0.2.1", "192.0.2.1:2905"},
        {"2001:0DB8:0:0:0:0:0:1", "[2001:db8::1]:2905"},
        {"::ffff:192.0.2.1", "192.0.2.1:2905"},
        {"fe80::1%lo", "[fe80::1]:2905"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        union address address = parsed(cases[i][0], 2905);
        assert_string_equal(address_format(&address).text, cases[i][1]);
    }
}

TEST(only_whole_numeric_addresses_parse)
{
    static const char *const others[] = {
        "",          "localhost",   "127.1",
        "256.0.0.1", "[::1]",       "192.0.2.1:2905",
        "fe80::1%",  "::1%no-such", "1111:2222:3333:4444:5555:6666:7777:8888:9999:aaaa:bbbb"};
    union address address;
    for (size_t i = 0; i < COUNT_OF(others); i++)
        assert_false(address_parse(others[i], 0, &address));
}

TEST(a_host_is_the_same_whatever_its_port_or_mapping)
{
    union address plain = parsed("192.0.2.1", 1), other = parsed("192.0.2.2", 1);
    union address mapped = {.v6 = {.sin6_family = AF_INET6, .sin6_port = htons(2)}};
    memcpy(&mapped.v6.sin6_addr, hex("00000000 00000000 0000ffff c0000201").bytes, 16);
    assert_true(address_same_host(&plain, &mapped));
    assert_false(address_equal(&plain, &mapped));
    assert_false(address_same_host(&other, &mapped));

    union address any_v4 = parsed("0.0.0.0", 0), any_v6 = parsed("::", 0);
    assert_true(address_is_wildcard(&any_v4) && address_is_wildcard(&any_v6));
    assert_false(address_same_host(&any_v4, &any_v6) || address_is_wildcard(&plain));
}

RUN_TESTS(cmocka_unit_test(addresses_are_written_as_rfc_5952_has_them),
          cmocka_unit_test(only_whole_numeric_addresses_parse),
          cmocka_unit_test(a_host_is_the_same_whatever_its_port_or_mapping))
