# One node in an ITU and an ANSI network. Nothing is routed from one into the other. One softswitch
# is in both over a single association, and says which it means with the Network Appearance.
version: 1

networks:
  international: {variant: itu, indicator: international, point_code: 3-20-1, appearance: 1}
  domestic: {variant: ansi, indicator: national, point_code: 10-20-1, appearance: 2}

listeners:
  main: {addresses: ["2001:db8::1"]}

peers:
  softswitch: {listener: main, addresses: ["2001:db8::10"]}
  overseas: {role: asp, connect: {addresses: [sg.overseas.example]}}
  domestic: {role: asp, connect: {addresses: [sg.domestic.example]}}

servers:
  switch_itu: {network: international, peers: [softswitch], keys: [{dpc: 3-20-2}]}
  switch_ansi: {network: domestic, peers: [softswitch], keys: [{dpc: 10-20-2}]}
  overseas: {network: international, routing_context: 100, peers: [overseas]}
  domestic: {network: domestic, routing_context: 200, peers: [domestic]}

routes:
  - {network: international, destination: default, via: [overseas]}
  - {network: domestic, destination: default, via: [domestic]}

control: {socket: /run/sigstp/sigstp.sock}
