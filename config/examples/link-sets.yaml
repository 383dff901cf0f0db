# One node of a mated pair. A classic exchange has two links to it, and two more to its mate.
version: 1

networks:
  national: {point_code: 2-1-1}

listeners:
  switches: {addresses: [192.0.2.1]}

peers:
  softswitch: {listener: switches, addresses: [192.0.2.10]}
  mate: {protocol: m2pa, connect: {addresses: [192.0.2.2]}}

servers:
  softswitch: {routing_context: 1, peers: [softswitch], keys: [{dpc: 2-10-1}]}

linksets:
  exchange:
    adjacent: 2-20-1
    links:
      - {slc: 0, mtp2: {dahdi: 16}}
      - {slc: 1, mtp2: {dahdi: 47}}
  mate:
    adjacent: 2-1-2
    links: [{slc: 0, m2pa: {peer: mate}}]

routes:
  - {destination: 2-20-1, via: [mate], priority: 1}   # when both of our links to it are down
  - {destination: 2-10-1, via: [mate]}                # when the softswitch has left this node
