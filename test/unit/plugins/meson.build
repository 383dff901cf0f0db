plugin_rig_dep = declare_dependency(
  dependencies: plugin_host_dep,
  link_with: static_library('plugin_rig', '../../support/plugin_rig.c',
    dependencies: [plugin_host_dep, cmocka]))

unit_tests = ['host', 'screen']
unit_deps = [plugin_rig_dep]
