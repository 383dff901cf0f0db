version: 1
networks:
  home: {point_code: 1}
listeners:
  main: {addresses: 127.0.0.1}
peers:
  p: {listener: main, addresses: 127.0.0.2}
servers:
  z:
    routing_context: 1
    peers: p
    keys:
      - {dpc: 101}
      - {dpc: 102, si: [isup, tup]}
      - {dpc: 103, opc: [1, 2], cics: [1-31, 33-63]}
      - {dpc: 104, cics: [1-16, 16-31]}
  a:
    routing_context: 2
    peers: p
    keys:
      - {dpc: 0-12-5}
      - {dpc: 102, si: [sccp, tup]}
      - {dpc: 103, opc: [2, 3], cics: [32, 63-70]}
      # These are more specific, or meet nothing.
      - {dpc: 101, si: isup}
      - {dpc: 103, opc: 1, cics: 32}
      - {dpc: 103, opc: 1, si: isup, cics: 1-31}
      - {dpc: 1}
