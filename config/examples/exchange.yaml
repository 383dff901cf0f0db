# A transit exchange between a softswitch and two carriers, behind a screen.
version: 1

networks:
  home: {point_code: 1}

listeners:
  main: {addresses: [127.0.0.1]}

peers:
  softswitch: {listener: main, addresses: [127.0.0.2]}
  south: {listener: main, addresses: [127.0.0.3]}
  north: {listener: main, addresses: [127.0.0.4]}

servers:
  softswitch: {peers: [softswitch], keys: [{dpc: 101}]}
  south: {peers: [south], keys: [{dpc: 202}]}
  north: {peers: [north], keys: [{dpc: 201}]}

plugins:
  border:
    type: screen
    order: 10
    rules:
      - {name: spoofed, action: drop, from: [south, north], opc: [1, 101]}
      - {name: premium, action: drop, called: ["09"], match_incomplete: true, release_cause: 21}
      - {name: floods, action: drop, from: [south, north], messages: [IAM], rate_limit: 200,
         release_cause: 42}
  gateway:
    type: exchange
    order: 20
    trunks:
      inside: {dpc: 101, cics: [1-62]}
      south: {dpc: 202, cics: [1-15, 17-31]}
      north: {dpc: 201, cics: [1-15, 17-31], continuity_check_every: 100}
    number_routes:
      - {prefix: "0", from: [inside], trunks: [south, north], called: {strip: 1, nature: national}}
      - {prefix: "00", from: [inside], trunks: [north], called: {strip: 2, nature: international}}
      - {prefix: "207946", from: [south, north], max_digits: 10, trunks: [inside]}
    call_records: {file: calls.jsonl}
    media: {socket: media.sock}

control: {socket: sigstp.sock}
