version: 1
networks: {home: {point_code: 1}}
listeners:
  controllers: {protocol: m2ua, addresses: [127.0.0.1]}
peers:
  mgc: {listener: controllers, addresses: [127.0.0.2]}
  both: {listener: controllers, addresses: [127.0.0.3], role: ipsp}
  card: {protocol: m2ua, role: asp, connect: {addresses: [127.0.0.4]}}
linksets:
  pstn:
    adjacent: 2
    links:
      - {slc: 0, mtp2: {dahdi: 16}}
      - {slc: 1, m2ua: {peer: mgc, interface_id: 1}}
      - {slc: 2, m2pa: {peer: card}}
      - {slc: 3, mtp2: {socket: a, dahdi: 1}}
      - {slc: 4, mtp2: {socket: b, bit_rate: 64}}
      - {slc: 5, mtp2: {timeslot: c, bit_rate: 0}}
      - {slc: 6, mtp2: {socket: d, bit_rate: 0, fill_interval: 0s}}
      - {slc: 7, mtp2: {dahdi: 2, mode: listen}}
      - {slc: 8, mtp2: {socket: e, queue: {abatement: 3}}}
backhaul:
  a: {interface_id: 1, peers: [mgc], mtp2: {dahdi: 16}}
  b: {interface_id: 1, peers: [mgc], mtp2: {dahdi: 17}}
  c: {interface_id: 2, peers: [card], mtp2: {dahdi: 18}}
  d: {interface_id: 3, peers: [mgc]}
