unit_tests = ['isc', 'property', 'scm', 'service', 'siblings', 'siup']
unit_deps = [plugin_rig_dep]
