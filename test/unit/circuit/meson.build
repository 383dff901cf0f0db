unit_tests = ['circuits']
unit_deps = circuit_dep
