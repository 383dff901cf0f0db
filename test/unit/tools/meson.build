unit_tests = ['calls', 'table']
unit_deps = [tools_dep]
