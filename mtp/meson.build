# Only the headers: the wire constants.
osmo_constants = dependency('libosmo-sigtran').partial_dependency(compile_args: true)

mtp_dep = declare_dependency(
  dependencies: base_dep,
  link_with: static_library('mtp',
    'label.c',
    'point_code.c',
    'settings.c',
    'sls_share.c',
    dependencies: base_dep))
