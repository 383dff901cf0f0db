unit_tests = ['circuits', 'pool']
unit_deps = circuit_dep
