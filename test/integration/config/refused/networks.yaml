version: 1
networks:
  red: {point_code: 1, appearance: 1}
  green: {point_code: 1, appearance: 1}
  blue: {point_code: 1, appearance: 3}
  plain: {point_code: 1}
listeners:
  main: {addresses: 127.0.0.1}
peers:
  twice: {listener: main, addresses: 127.0.0.2, appearances: {red: 5, blue: 5}}
  taken: {listener: main, addresses: 127.0.0.3, appearances: {red: 3}}
  mute: {listener: main, addresses: 127.0.0.4}
servers:
  r: {network: red, peers: [twice, taken, mute], keys: {dpc: 2}}
  b: {network: blue, peers: [taken], keys: {dpc: 2}}
  p: {network: plain, peers: [mute], keys: {dpc: 2}}
routes:
  - {network: red, destination: 9, via: [r, b]}
  - {network: red, destination: 0-1-1, via: r, priority: 1}
  - {network: blue, destination: 9, via: b}
  - {destination: 9, via: b}
