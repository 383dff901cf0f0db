version: 1
networks:
  home: {point_code: 1}
sctp: {stack: user}
listeners:
  main: {addresses: 127.0.0.1}
  again: {addresses: 127.0.0.1, port: 2905}
  any: {addresses: 0.0.0.0, transport: sctp-udp}
  over_tcp: {addresses: 127.0.0.1, transport: tcp}
  links: {protocol: m2pa, addresses: [127.0.0.1, 127.0.0.9]}
x-peer: &peer {listener: main, registration: dynamic}
peers:
  first: {<<: *peer, addresses: "2001:DB8::0:1"}
  same: {<<: *peer, addresses: "2001:db8::1"}
  by_port: {<<: *peer, addresses: "2001:db8::1", port: 5}
  by_id: {<<: *peer, addresses: "2001:db8::1", asp_id: 0}
  same_id: {<<: *peer, addresses: "2001:db8::1", asp_id: 0}
  anyone: {<<: *peer, addresses: 0.0.0.0}
  link1: {listener: links, addresses: 127.0.0.2, asp_id: 1}
  link2: {listener: links, addresses: 127.0.0.2, asp_id: 2}
  wrong: {listener: links, addresses: 127.0.0.3, protocol: m3ua}
