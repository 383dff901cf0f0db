tup_dep = declare_dependency(
  dependencies: base_dep,
  link_with: static_library('tup',
    'decode.c',
    'encode.c',
    'message.c',
    dependencies: base_dep))
