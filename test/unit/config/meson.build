unit_tests = ['config', 'plugins']
unit_deps = [config_dep]
