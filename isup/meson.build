isup_dep = declare_dependency(
  dependencies: circuit_dep,
  link_with: static_library('isup',
    'cause_names.c',
    'codec.c',
    'fields.c',
    'formats.c',
    'message.c',
    'parameters.c',
    'settings.c',
    dependencies: circuit_dep))
