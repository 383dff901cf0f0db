unit_tests = ['call', 'codec', 'compatibility', 'continuity', 'property', 'supervision', 'transit']
unit_deps = declare_dependency(
  dependencies: isup_dep,
  link_with: static_library('isup_office', 'office.c', dependencies: [unit_dep, isup_dep]))
