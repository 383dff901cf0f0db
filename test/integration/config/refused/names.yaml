version: 1
networks:
  home: {point_code: 1}
listeners:
  main: {adresses: 127.0.0.1}
peers:
  alpha: {listener: mian, addresses: 127.0.0.2}
  alpha: {listener: main, addresses: 127.0.0.3}
  bravo: {listener: main, Addresses: 127.0.0.4, appearances: {hom: 1}}
servers:
  a: {network: abroad, peers: [alpha, brave], mode: loadshare, keys: {dpc: 999-1-1}}
  b: {peers: [bravo], keys: [{opc: 1}], routing_context:7}
  "": {peers: [alpha], routing_context: 3}
routes:
  - {destination: 5, via: [nowhere]}
