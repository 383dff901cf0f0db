net_needs = [base_dep, dependency('libevent_core')]
net_dep = declare_dependency(
  dependencies: net_needs,
  link_with: static_library('net',
    'address.c',
    'loop.c',
    'settings.c',
    dependencies: net_needs))
