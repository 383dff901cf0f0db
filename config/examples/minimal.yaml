# Two softswitches on this machine, at point codes 0-12-5 and 0-12-6, that reach each other
# through the node. TCP needs neither a kernel with SCTP nor privilege.
version: 1

networks:
  home: {point_code: 0-0-1}

listeners:
  main: {transport: tcp, addresses: [127.0.0.1], port: 2905}

peers:
  west: {listener: main, addresses: [127.0.0.2]}
  east: {listener: main, addresses: [127.0.0.3]}

servers:
  west: {routing_context: 1, peers: [west], keys: [{dpc: 0-12-5}]}
  east: {routing_context: 2, peers: [east], keys: [{dpc: 0-12-6}]}

control: {socket: sigstp.sock}
