base_dep = declare_dependency(
  include_directories: includes,
  link_with: static_library('base',
    'buffer.c',
    'choice.c',
    'counters.c',
    'error.c',
    'fsm.c',
    'log.c',
    'memory.c',
    'msu_queue.c',
    'service_indicator.c',
    'timer.c',
    include_directories: includes))
