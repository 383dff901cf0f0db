version: 1
networks:
  home: {point_code: 1}
listeners:
  main: {addresses: 127.0.0.1}
  links: {protocol: m2pa, addresses: 127.0.0.1}
peers:
  p: {listener: main, addresses: 127.0.0.2}
  q: {listener: main, addresses: 127.0.0.3}
  up: {role: asp, connect: {addresses: 127.0.0.4}}
  link: {listener: links, addresses: 127.0.0.5}
  idle: {listener: main, addresses: 127.0.0.6}
servers:
  one: {routing_context: 1, peers: [p], keys: {dpc: 11}}
  two: {routing_context: 1, peers: [q, p], keys: {dpc: 12}}
  three: {peers: [q], keys: {dpc: 13}}
  four: {peers: [q], keys: {dpc: 14}}
  mixed: {routing_context: 5, peers: [p, up, link, p], keys: {dpc: 15}}
  backwards: {peers: [p], standby: true, register: {dpc: 1}, keys: {dpc: 16}}
  single: {routing_context: 7, local_routing_context: 8, peers: [p], keys: {dpc: 17}}
  unused: {routing_context: 9, peers: [p]}
