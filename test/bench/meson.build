# scripts/bench builds these by name.
executable('bench-load',
  'load/call_messages.c',
  'load/calls.c',
  'load/main.c',
  'load/meter.c',
  'load/peers.c',
  'load/stream.c',
  dependencies: [tools_dep, meson.get_compiler('c').find_library('m')],
  build_by_default: get_option('tests'))
executable('bench-relay', 'bare/kernel.c', 'bare/main.c', 'bare/usrsctp.c',
  include_directories: includes,
  dependencies: net_stacks,
  build_by_default: get_option('tests'))
