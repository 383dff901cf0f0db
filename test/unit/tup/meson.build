unit_tests = ['calls', 'continuity', 'information', 'maintenance', 'message', 'property', 'services']
tup_rig_dep = declare_dependency(
  dependencies: tup_dep,
  link_with: static_library('tup_rig', 'rig.c', dependencies: [unit_dep, tup_dep]))
unit_deps = [tup_rig_dep]
