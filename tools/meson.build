tools_needs = [base_dep]
tools_dep = declare_dependency(
  dependencies: tools_needs,
  link_with: static_library('tools',
    'usage.c',
    dependencies: tools_needs))
subdir('wireshark')
