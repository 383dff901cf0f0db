xua_needs = [net_dep, osmo_constants]
xua_dep = declare_dependency(
  dependencies: xua_needs,
  link_with: static_library('xua',
    'settings.c',
    dependencies: xua_needs))
