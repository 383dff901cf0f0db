version: 2
networks:
  home: {point_code: 8-0-0, indicator: nationl, congestion_timeout: 3}
sctp: {udp_port: 65536, stack: [user]}
listeners:
  main: {addresses: [10.0.0.256, "10.0.0.1:2905"], port: -1}
peers:
  a: {listener: main, addresses: 10.0.0.2, blocked: maybe, asp_id: 4294967296, queue: {limit: 4MB}}
  b: {listener: main, addresses: 10.0.0.3, ack_timeout: 0.0001s, queue: 5}
servers:
  a:
    peers: [a, b]
    routing_context: 1.5
    keys:
      - {dpc: 1, si: [isub, 2], cics: [31-1, "1,2", 4096]}
routes:
  - {destination: 2-100-1/11, via: a}
  - {destination: 2-100-0/15, via: []}
control: {socket: /a/path/that/is/longer/than/the/one/hundred/and/seven/octets/which/the/address/of/a/unix/socket/has/room/for}
