m3ua_needs = [mtp_dep, xua_dep]
m3ua_dep = declare_dependency(
  dependencies: m3ua_needs,
  link_with: static_library('m3ua',
    'data.c',
    'settings.c',
    dependencies: m3ua_needs))
