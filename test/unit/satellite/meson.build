unit_tests = ['isc', 'property', 'scm', 'service', 'siup']
unit_deps = [plugin_rig_dep]
