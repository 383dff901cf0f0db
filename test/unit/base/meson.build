unit_tests = ['bytes', 'log', 'msu_queue', 'timer']
unit_deps = []
