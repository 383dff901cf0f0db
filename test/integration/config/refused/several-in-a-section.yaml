# A faulty value does not hide what is wrong between the other keys of its section.
version: 1
networks:
  home: {point_code: 1}
listeners:
  main: {transport: tcp, addresses: [127.0.0.1, 127.0.0.2], port: 99999}
peers:
  a: {listener: main, ack_timeout: 0s}
  b: {listener: main, addresses: [127.0.0.3], exchange: double, blocked: maybe}
  c: {connect: {addresses: [127.0.0.4], primary: 127.0.0.5, port: 0}}
  d: {listener: main, addresses: [127.0.0.6], role: ipps, exchange: double}
servers:
  a: {routing_context: 1, min_active: 2, peers: [a, nobody], keys: [{dpc: 101}]}
  b: {peers: [b], keys: [{dpc: 99999, si: sccp, cics: 1-31}]}
  c: {traffic_mode: loadshar, min_active: 2, peers: [c, d], keys: [{dpc: 103}]}
