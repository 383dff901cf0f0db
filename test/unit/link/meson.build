unit_tests = ['mtp2', 'mtp2_simulation']
unit_deps = declare_dependency(
  dependencies: link_dep,
  link_with: static_library('link_bench',
    'bench.c',
    'common_cases.c',
    'far_mtp2.c',
    'idle_device.c',
    dependencies: [unit_dep, link_dep]))
