m3ua_needs = [mtp_dep, xua_dep]
m3ua_dep = declare_dependency(
  dependencies: m3ua_needs,
  link_with: static_library('m3ua',
    'audit.c',
    'data.c',
    'distribution.c',
    'inbound.c',
    'peer.c',
    'registered_server.c',
    'registrant.c',
    'registrar.c',
    'routing_key.c',
    'server.c',
    'settings.c',
    'ssnm.c',
    'ssnm_in.c',
    'ssnm_out.c',
    dependencies: m3ua_needs))
