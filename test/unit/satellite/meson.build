unit_tests = ['isc', 'losses', 'property', 'scm', 'service', 'siblings', 'siup']
unit_deps = [plugin_rig_dep]
