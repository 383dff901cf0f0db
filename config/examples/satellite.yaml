# A softswitch that knows nothing of Q.768 gets satellite channels on demand.
version: 1

networks:
  world: {indicator: international, point_code: 2-100-1}

listeners:
  main: {addresses: [192.0.2.1]}

peers:
  switch: {listener: main, addresses: [192.0.2.10]}
  carrier: {role: asp, connect: {addresses: [198.51.100.1]}}

servers:
  switch: {routing_context: 1, peers: [switch], keys: [{dpc: 2-100-2}]}
  carrier: {routing_context: 7, peers: [carrier]}

linksets:
  earth_station:
    adjacent: 2-100-3
    profile: q710
    local_point_code: 2-100-2 # to the SCM, this link comes from the softswitch
    links: [{slc: 0, mtp2: {dahdi: 16}}]

routes:
  - {destination: default, via: [carrier]}

plugins:
  uplink:
    type: satellite
    role: isc
    isc: 2-100-2
    scm: 2-100-3
    circuits:
      - {remote_isc: 5-20-1, cics: [1-15]}
      - {remote_isc: 5-20-1, cics: [17-31], assignment: permanent}

control: {socket: sigstp.sock}
