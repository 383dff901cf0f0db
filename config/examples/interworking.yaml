# A softswitch that speaks ISUP and an old exchange that speaks TUP, with their circuits wired
# through one to one. Both address their calls to this node.
version: 1

networks:
  home: {point_code: 1}

listeners:
  main: {addresses: [127.0.0.1]}

peers:
  softswitch: {listener: main, addresses: [127.0.0.2]}
  old_exchange: {listener: main, addresses: [127.0.0.3]}

servers:
  softswitch: {peers: [softswitch], keys: [{dpc: 101}]}
  old_exchange: {peers: [old_exchange], keys: [{dpc: 102}]}

plugins:
  gateway:
    type: exchange
    trunks:
      west: {protocol: isup, dpc: 101, cics: [1-31], paired_with: east}
      east:
        protocol: tup
        dpc: 102
        cics: [33-63]
        tup: {identities: on-request}       # it does not understand an IAI
        interworking:
          to_isup: [{signal: cfl, cause: 41}]
          to_tup: [{causes: [3, 22], signal: sst}]
    timers:
      tup: {t2: 20s}
