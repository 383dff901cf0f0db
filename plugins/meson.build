plugins_needs = [isup_dep, base_dep, dependency('jansson')]
plugins_dep = declare_dependency(
  dependencies: plugins_needs,
  link_with: static_library('plugins',
    'common/clock.c',
    'common/counters.c',
    'common/key_map.c',
    'common/prefixes.c',
    'screen/refusals.c',
    'screen/rule.c',
    'screen/screen.c',
    'screen/settings.c',
    dependencies: plugins_needs))
