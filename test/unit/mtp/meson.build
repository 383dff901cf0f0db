unit_tests = ['point_code', 'route_model', 'router', 'sls_share']
unit_deps = [mtp_dep]
