# A gateway with an E1 card. Two controllers run level 3; the one that became active last drives.
version: 1

networks:
  national: {point_code: 2-1-3}   # the links below do not use it

listeners:
  controllers: {protocol: m2ua, addresses: [192.0.2.8]}

peers:
  primary: {listener: controllers, addresses: [192.0.2.1]}
  standby: {listener: controllers, addresses: [192.0.2.2]}

backhaul:
  land:
    interface_id: 1
    peers: [primary, standby]
    mtp2: {dahdi: 16}
  satellite:
    interface_id: 2
    peers: [primary, standby]
    mtp2: {dahdi: 47, error_correction: pcr}
