# A multi-homed transfer point between an operator's softswitches and two STPs of a carrier.
version: 1

networks:
  national: {variant: itu, indicator: national, point_code: 2-10-1}

listeners:
  switches:
    addresses: ["${FIRST_ADDRESS:-192.0.2.1}", "${SECOND_ADDRESS:-198.51.100.1}"]

x-carrier: &carrier
  role: asp
  heartbeat_interval: 10s

peers:
  tandem1: {listener: switches, addresses: [192.0.2.11, 198.51.100.11]}
  tandem2: {listener: switches, addresses: [192.0.2.12, 198.51.100.12]}
  # Two processes on one host, told apart by the ASP Identifier in their ASP Up.
  voicemail1: {listener: switches, addresses: [192.0.2.20], asp_id: 1}
  voicemail2: {listener: switches, addresses: [192.0.2.20], asp_id: 2}
  carrier_north: {<<: *carrier, connect: {addresses: [203.0.113.1, 203.0.113.129]}}
  carrier_south: {<<: *carrier, connect: {addresses: [203.0.113.2, 203.0.113.130]}}

servers:
  tandem:
    routing_context: 10
    traffic_mode: loadshare
    peers: [tandem1, tandem2]
    keys: [{dpc: 2-10-2}]
  voicemail:
    routing_context: 20
    traffic_mode: override
    peers: [voicemail1, voicemail2]
    # These circuits of the tandem's point code end here: the key with cics is the more specific.
    keys: [{dpc: 2-10-2, si: [isup], cics: [1001-1031]}]
  north: {routing_context: 7, peers: [carrier_north]}
  south: {routing_context: 7, peers: [carrier_south]}

routes:
  # The northern region goes north while it can; everything else is shared.
  - {destination: 2-100-0/11, via: [north]}
  - {destination: 2-100-0/11, via: [south], priority: 1}
  - {destination: default, via: [north, south]}

control: {socket: /run/sigstp/sigstp.sock}
