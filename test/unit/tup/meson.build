unit_tests = ['message']
unit_deps = [tup_dep]
