plugin_host_needs = [plugins_dep, config_dep, mtp_dep, net_dep, dependency('dl'),
  dependency('threads'), dependency('libevent_core')]
plugin_host_dep = declare_dependency(
  dependencies: plugin_host_needs,
  link_with: static_library('plugin_host',
    'catalog.c',
    'chain.c',
    'file.c',
    'host.c',
    'interests.c',
    'plan.c',
    'services.c',
    'verbs.c',
    dependencies: plugin_host_needs))
