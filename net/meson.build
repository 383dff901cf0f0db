net_needs = [base_dep, dependency('libevent_core')]
net_dep = declare_dependency(
  dependencies: net_needs,
  link_with: static_library('net',
    'loop.c',
    dependencies: net_needs))
