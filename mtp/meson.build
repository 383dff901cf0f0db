# Only the headers: the wire constants.
osmo_constants = dependency('libosmo-sigtran').partial_dependency(compile_args: true)

mtp_dep = declare_dependency(
  dependencies: base_dep,
  link_with: static_library('mtp',
    'label.c',
    'changes.c',
    'destination.c',
    'diversion.c',
    'key_index.c',
    'network.c',
    'notices.c',
    'point_code.c',
    'route_table.c',
    'settings.c',
    'sls_share.c',
    'status.c',
    'transfer.c',
    dependencies: base_dep))
