link_needs = [mtp_dep, xua_dep]
link_dep = declare_dependency(
  dependencies: link_needs,
  link_with: static_library('link',
    'settings.c',
    dependencies: link_needs))
