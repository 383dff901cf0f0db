version: 1
networks:
  home: {variant: ansy, point_code: 10-20-30}
  away: {format: 4-4-4, point_code: 1-1-1}
listners:
  main: {addresses: 127.0.0.1}
peers:
  a: {listener: main, addresses: 127.0.0.2}
servers:
  a: {network: home, routing_context: x, peers: a, keys: {dpc: 10-20-31, cics: 5000}}
  b: {network: away, peers: a, routing_contxt: 2, keys: {dpc: 1-1-2}}
  c: {peers: a, keys: {dpc: 10-20-32}}
