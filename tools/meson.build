tools_needs = [config_dep, base_dep]
tools_dep = declare_dependency(
  dependencies: tools_needs,
  link_with: static_library('tools',
    'check.c',
    'usage.c',
    dependencies: tools_needs))
subdir('wireshark')
